import pytest

from sandbox.client import ApiError, Client
from sandbox.errors import SandboxError

MAPS = "/api/v1/namespaces/default/configmaps"


def test_an_object_is_created_patched_listed_and_deleted(cluster):
    client, path = Client(cluster.kubeconfig), f"{MAPS}/notes"
    client.create(MAPS, {"metadata": {"name": "notes", "labels": {"kind": "notes"}}})
    client.patch(path, {"data": {"a": "1"}})
    client.patch(path, {"data": {"b": "2"}}, kind="strategic")
    client.patch(path, [{"op": "remove", "path": "/data/a"}], kind="json")
    assert [item["data"] for item in client.list(MAPS, labelSelector="kind=notes")] == [{"b": "2"}]
    client.delete(path)
    with pytest.raises(ApiError, match='"notes" not found') as error:
        client.get(path)
    assert error.value.status == 404


def test_a_failed_kubectl_raises_unless_told_not_to(cluster):
    assert cluster.client.kubectl("get", "node", "absent", check=False).returncode == 1
    with pytest.raises(SandboxError, match="not found"):
        cluster.client.kubectl("get", "node", "absent")


def test_a_missing_kubeconfig_is_named(tmp_path):
    with pytest.raises(SandboxError, match="absent"):
        Client(tmp_path / "absent")
