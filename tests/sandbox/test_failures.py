"""Dead kubelets and a troubled API server, in a cluster of their own."""

import signal

import pytest

from sandbox.client import ApiError
from sandbox.cluster import NodeSpec, Sandbox
from sandbox.conditions import find_condition, holds
from sandbox.waiting import eventually
from tests.sandbox.bench import PODS, Bench

LEASES = "/apis/coordination.k8s.io/v1/namespaces/kube-node-lease/leases"
ADMISSION = "/apis/admissionregistration.k8s.io/v1"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    # One node stays up: with all of them silent, the controller would suspect itself and taint none.
    with Sandbox(tmp_path_factory.mktemp("failures"), [NodeSpec("steady")], node_grace_seconds=5) as cluster:
        yield cluster


def test_a_kubelet_renews_its_lease(bench):
    def renewed():
        return bench.client.get(f"{LEASES}/{bench.node}")["spec"]["renewTime"]

    first = renewed()
    eventually(lambda: renewed() > first)


def test_a_node_killed_with_kubectl_fails_and_recovers_with_its_pods(cluster, bench):
    def node():
        return bench.client.get(f"/api/v1/nodes/{bench.node}")

    address = bench.run("a")["status"]["podIP"]
    bench.client.kubectl("annotate", "node", bench.node, "sandbox.tierwise.dev/kubelet=stopped")
    bench.until("a", lambda pod: not holds(pod, "Ready"))
    eventually(lambda: "NoExecute" in [taint["effect"] for taint in node()["spec"].get("taints", [])])
    assert find_condition(node(), "Ready")["status"] == "Unknown"

    cluster.start_kubelet(bench.node)
    assert holds(node(), "Ready") and "taints" not in node()["spec"]
    assert bench.ready("a")["status"]["podIP"] == address


def test_a_dead_kubelet_does_nothing_and_catches_up_on_revival(cluster, bench):
    witness = Bench(cluster, NodeSpec("witness"))
    bench.run("old")
    cluster.stop_kubelet(bench.node)
    for name in ("new", "unborn"):
        bench.create(name)
    for name in ("old", "unborn"):
        bench.client.delete(bench.path(name))
    # Once a later pod has come and gone on a live node, a live kubelet would have acted here too.
    witness.run("a")
    witness.client.delete(witness.path("a"))
    witness.gone("a")
    assert [bench.get(name)["status"]["phase"] for name in ("old", "new")] == ["Running", "Pending"]

    cluster.start_kubelet(bench.node)
    assert bench.ready("new") and bench.gone("old") and bench.gone("unborn")


def test_a_refused_write_is_retried_and_holds_up_no_other_pod(cluster, bench):
    rule = {"apiGroups": [""], "apiVersions": ["v1"], "operations": ["UPDATE"], "resources": ["pods/status"]}
    policy = {
        "matchConstraints": {"resourceRules": [rule]},
        "validations": [{"expression": "!object.metadata.name.endsWith('-blocked')"}],
    }
    binding = {"policyName": "block", "validationActions": ["Deny"]}
    bindings = f"{ADMISSION}/validatingadmissionpolicybindings"
    bench.client.create(
        f"{ADMISSION}/validatingadmissionpolicies", {"metadata": {"name": "block"}, "spec": policy}
    )
    bench.client.create(bindings, {"metadata": {"name": "block"}, "spec": binding})
    bench.create("probe-blocked", nodeName="nowhere")
    probe = (
        "patch",
        "pod",
        f"{bench.node}-probe-blocked",
        "--subresource=status",
        "--dry-run=server",
        "-p={}",
    )
    eventually(lambda: "denied" in bench.client.kubectl(*probe, check=False).stderr)

    bench.create("blocked")
    bench.run("other")
    assert bench.get("blocked")["status"]["phase"] == "Pending"
    bench.client.delete(f"{bindings}/block")
    bench.ready("blocked")


def test_kubelets_catch_up_after_their_watches_break_and_expire(cluster, bench):
    old = bench.run("old", cpu="4")
    kubelets = cluster.processes["kubelets"]
    kubelets.signal(signal.SIGSTOP)
    try:
        cluster.restart_api_server()
        bench.client.delete(bench.path("old"), gracePeriodSeconds=0)
        bench.create("new", cpu="4", tolerations=[{"operator": "Exists"}])
    finally:
        kubelets.signal(signal.SIGCONT)
    bench.ready("new")  # which fits only if the kubelet has learnt of the deletion that it missed

    with pytest.raises(ApiError) as expiry:
        next(bench.client.watch(PODS, 30, resourceVersion=int(old["metadata"]["resourceVersion"]) - 1))
    assert expiry.value.status == 410
