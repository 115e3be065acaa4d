"""The cache's rules, with a script in the place of Go. Every cluster test runs the real builds."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from sandbox.binaries import GoProgram
from sandbox.errors import SandboxError

GO = """#!/bin/sh
if [ "$1" = version ]; then echo "go version go${FAKE_GO_VERSION:-1.26.8} linux/amd64"; exit; fi
echo build >> ../builds
while [ "$1" != -o ]; do shift; done
cat main.go > "$2"
if grep -q broken main.go; then echo "syntax error"; exit 1; fi
"""


@pytest.fixture
def program(tmp_path, monkeypatch):
    (tmp_path / "go").write_text(GO)
    (tmp_path / "go").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    source = tmp_path / "tool"
    source.mkdir()
    (source / "go.mod").write_text("module tool\n\ngo 1.26.0\n")
    (source / "main.go").write_text("one")
    return GoProgram(source, ".", (), minutes=3)


def test_many_callers_share_one_build_in_the_cache(program, tmp_path, capsys):
    with ThreadPoolExecutor(4) as pool:
        [path] = set(pool.map(GoProgram.path, [program] * 8))
    assert path.is_relative_to(tmp_path / "cache") and path.read_text() == "one"
    assert (tmp_path / "builds").read_text() == "build\n"
    assert "3 minutes" in capsys.readouterr().err


def test_new_sources_or_flags_are_built_anew(program):
    first = program.path()
    assert replace(program, flags=("-race",)).path() != first
    (program.source / "main.go").write_text("two")
    assert program.path().read_text() == "two"


def test_a_failed_build_says_why_and_is_not_cached(program):
    (program.source / "main.go").write_text("broken")
    for _ in range(2):
        with pytest.raises(SandboxError, match="syntax error"):
            program.path()


def test_a_missing_go_is_named(program, monkeypatch):
    monkeypatch.setenv("PATH", str(program.source))
    with pytest.raises(SandboxError, match=r"needs Go 1\.26\.0.*no `go` on the PATH"):
        program.path()


def test_an_old_go_is_named(program, monkeypatch):
    monkeypatch.setenv("FAKE_GO_VERSION", "1.9")
    with pytest.raises(SandboxError, match=r"needs Go 1\.26\.0.*is Go 1\.9"):
        program.path()


def test_a_cached_program_needs_no_go(program, monkeypatch):
    path = program.path()
    monkeypatch.setenv("PATH", str(program.source))
    assert program.path() == path
