"""A tier whose pods Kubernetes does not replace."""

from contextlib import contextmanager

from sandbox.waiting import eventually
from tests.builders import a_pod, a_service, a_tier

ACTIVE, PASSIVE = "tierwise.dev/role=active", "tierwise.dev/role=passive"


@contextmanager
def pods_unseen_by_their_replica_set(tenant):
    """New pods lose their owner and labels. To the controller that is as if its watch had missed them."""
    version, metadata = "admissionregistration.k8s.io/v1", {"name": tenant.name}
    removals = ", ".join(
        f'JSONPatch{{op: "remove", path: "/metadata/{each}"}}' for each in ("labels", "ownerReferences")
    )
    rule = {"apiGroups": [""], "apiVersions": ["v1"], "operations": ["CREATE"], "resources": ["pods"]}
    policy = {
        "matchConstraints": {
            "namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": tenant.name}},
            "resourceRules": [rule],
        },
        "reinvocationPolicy": "Never",
        "mutations": [{"patchType": "JSONPatch", "jsonPatch": {"expression": f"[{removals}]"}}],
    }
    owner = {"apiVersion": "v1", "kind": "ConfigMap", "name": "probe", "uid": "probe"}
    probe = {
        "metadata": {"name": "probe", "labels": {"a": "b"}, "ownerReferences": [owner]},
        "spec": a_pod("probe", None)["spec"],
    }

    def is_in_force():
        return "labels" not in tenant.client.create(f"{tenant.path('pods')}?dryRun=All", probe)["metadata"]

    paths = [f"/apis/{version}/mutatingadmission{plural}" for plural in ("policies", "policybindings")]
    for path, spec in zip(paths, (policy, {"policyName": tenant.name}), strict=True):
        tenant.client.create(path, {"metadata": metadata, "spec": spec})
    try:
        eventually(is_in_force)
        yield
    finally:
        for path in paths:
            tenant.client.delete(f"{path}/{tenant.name}")
    eventually(lambda: not is_in_force())


def test_a_replica_set_that_has_missed_its_own_pod_is_woken(simulated):
    simulated.apply(a_service(a_tier(standbyRequests={"cpu": "100m"}), passive=1))
    (active,) = simulated.status() and simulated.pods(ACTIVE)

    with pods_unseen_by_their_replica_set(simulated):
        simulated.delete("pods", active["metadata"]["name"])
        (unseen,) = eventually(lambda: simulated.pods("!tierwise.dev/role"))
    simulated.delete("pods", unseen["metadata"]["name"])
    simulated.status("FailedOver", reason="Promoted")
    eventually(lambda: simulated.events("ReplicaSetStalled"), 60)
    simulated.ready_pods(1, PASSIVE)
    assert simulated.status() and simulated.ready_pods(2)
