import ast
import stat
from pathlib import Path

import pytest

import sandbox
from sandbox.client import ApiError, Client
from sandbox.cluster import NodeSpec, Sandbox
from sandbox.errors import SandboxError
from tests.sandbox.linux import LOOPBACK, is_running, listening_addresses


def survivors(cluster):
    assert len(cluster.processes) == 5
    return [name for name, process in cluster.processes.items() if is_running(process.pid)]


def test_everything_listens_on_loopback_only(cluster):
    addresses = {name: listening_addresses(process.pid) for name, process in cluster.processes.items()}
    assert {name: found for name, found in addresses.items() if found} == {
        "etcd": {LOOPBACK},
        "kube-apiserver": {LOOPBACK},
    }


def test_the_kubeconfig_is_private_and_stands_alone(cluster, tmp_path):
    assert stat.S_IMODE(cluster.kubeconfig.stat().st_mode) == 0o600
    assert str(cluster.directory) not in cluster.kubeconfig.read_text()
    (tmp_path / "copy").write_text(cluster.kubeconfig.read_text())
    assert Client(tmp_path / "copy").get("/version")["gitVersion"].startswith("v1.")


def test_a_directory_in_use_is_refused_and_left_alone(cluster):
    with pytest.raises(SandboxError, match="in use"), Sandbox(cluster.directory):
        pass
    assert Client(cluster.kubeconfig).list("/api/v1/nodes")


def test_nothing_survives_a_failed_start_or_an_exit_and_a_used_directory_starts_fresh(tmp_path):
    (tmp_path / "notes").write_text("the user's")
    failed = Sandbox(tmp_path, [NodeSpec("first"), NodeSpec("Not A Name")])
    with pytest.raises(ApiError, match="Not A Name"), failed:
        pass
    assert survivors(failed) == []

    with Sandbox(tmp_path, nodes=[]) as second:
        assert second.client.list("/api/v1/nodes") == second.client.list("/api/v1/pods") == []
    assert survivors(second) == []
    assert (tmp_path / "notes").exists() and (tmp_path / "logs" / "etcd.log").stat().st_size


def test_the_sandbox_shares_no_code_with_what_it_judges():
    root = Path(sandbox.__file__).parent
    drivers = {root / name for name in ("operator.py", "demo.py", "__main__.py")}
    for path in set(root.rglob("*.py")) - drivers:
        nodes = ast.walk(ast.parse(path.read_text()))
        imports = [ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
        assert not [line for line in imports if "tierwise" in line], path
