import os
import signal
import sys
import threading
from pathlib import Path

import pytest

import sandbox
from sandbox.errors import SandboxError
from sandbox.process import Process, free_port
from sandbox.waiting import eventually
from tests.sandbox.linux import is_running

SLEEP = ["sleep", "600"]
PARENT = """
import pathlib, sys
from sandbox.process import Process
child = Process("child", ["sh", "-c", "echo $$; exec sleep 600"], pathlib.Path(sys.argv[1]))
child.wait(None)
"""


def pid_in(log):
    return int(eventually(lambda: log.exists() and log.read_text()))


def test_waiting_on_a_dead_process_fails_with_its_last_words(tmp_path):
    process = Process("doomed", ["sh", "-c", "echo bad flag; exit 3"], tmp_path / "log")
    with pytest.raises(SandboxError, match=r"(?s)doomed exited with status 3.*bad flag"):
        process.wait_until(lambda: False)


def test_a_missing_program_is_named(tmp_path):
    with pytest.raises(SandboxError, match=r"cannot run .*absent"):
        Process("absent", [tmp_path / "absent"], tmp_path / "log").wait_until(lambda: False)


def test_waiting_gives_up(tmp_path):
    with Process("idle", SLEEP, tmp_path / "log") as process, pytest.raises(SandboxError, match="not ready"):
        process.wait_until(lambda: False, timeout=0)


def test_a_child_is_out_of_the_terminals_reach(tmp_path):
    with Process("idle", SLEEP, tmp_path / "log") as process:
        assert os.getpgid(process.pid) != os.getpgrp()


def test_killing_a_child_kills_its_children(tmp_path):
    with Process("shell", ["sh", "-c", "sleep 600 & echo $!; wait"], tmp_path / "log") as process:
        grandchild = pid_in(process.log)
    eventually(lambda: not is_running(grandchild))


def test_a_child_dies_with_a_parent_that_is_killed(tmp_path):
    command = [sys.executable, "-c", PARENT, tmp_path / "child"]
    with Process("parent", command, tmp_path / "log", cwd=Path(sandbox.__file__).parent.parent) as parent:
        child = pid_in(tmp_path / "child")
        parent.signal(signal.SIGKILL)
        eventually(lambda: not is_running(child))


def test_a_child_outlives_the_thread_that_started_it(tmp_path):
    started = []

    def start():
        started.append(Process("idle", ["sh", "-c", "echo $$; exec sleep 600"], tmp_path / "log"))
        pid_in(tmp_path / "log")

    thread = threading.Thread(target=start)
    thread.start()
    thread.join()
    eventually(lambda: not is_running(thread.native_id))
    with started[0] as process:
        process.signal(signal.SIGTERM)
        assert process.wait() == -signal.SIGTERM


def test_no_port_is_given_twice():
    assert len({free_port() for _ in range(500)}) == 500
