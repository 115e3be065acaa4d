"""Installed outside the checkout, with none of the development packages."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from sandbox.cluster import Sandbox
from sandbox.operator import Operator, install_crds
from tests.builders import a_service
from tests.integration.tenant import Tenant, is_pinned_where_it_runs

ROOT = Path(__file__).parents[2]
UV = Path(sys.executable).with_name("uv")


def run(*command, cwd):
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


def wheel(folder):
    """By way of a source archive of the files that git would keep, so a file missing from either is noticed.

    They come from the working tree, so what is tested need not be committed yet.
    """
    checkout = folder / "checkout"
    for name in ("operator", "optimizer"):
        shutil.copytree(ROOT / name, checkout / name)
    for name in ("pyproject.toml", "setup.py", "MANIFEST.in", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, checkout)
    for command in (["init"], ["clean", "-fdX"]):
        run("git", *command, cwd=checkout)
    run(UV, "build", "--python", sys.executable, "--out-dir", folder, checkout, cwd=folder)
    (built,) = folder.glob("*.whl")
    return built


@pytest.mark.timeout(900)
def test_plan_and_the_operator_run_from_an_installed_copy(tmp_path):
    run(UV, "venv", "--python", sys.executable, "environment", cwd=tmp_path)
    pinned = ("--constraint", ROOT / "requirements.lock")
    run(UV, "pip", "install", "--python", "environment", *pinned, wheel(tmp_path), cwd=tmp_path)
    tierwise = [tmp_path / "environment" / "bin" / "tierwise"]

    plan = json.loads(run(*tierwise, "plan", "-f", ROOT / "examples", "-o", "json", cwd=tmp_path))
    assert plan["services"][0]["admitted"]

    with Sandbox(tmp_path / "sandbox") as sandbox:
        early = subprocess.run(
            [*tierwise, "operator", f"--kubeconfig={sandbox.kubeconfig}"], capture_output=True, text=True
        )
        assert early.returncode == 2 and "tierwise crds | kubectl apply" in early.stderr

        install_crds(sandbox.client, tierwise)
        with Operator(sandbox.kubeconfig, tmp_path / "operator.log", tierwise=tierwise):
            tenant = Tenant(sandbox.client, "shop")
            tenant.apply(a_service(active=2))
            assert tenant.status()["active"] == sum(map(is_pinned_where_it_runs, tenant.pods())) == 2
