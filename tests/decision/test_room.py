"""What a replica takes, and what is left for it on a node."""

import pytest

from tests.builders import (
    a_container,
    a_deployment,
    a_node,
    a_pod,
    a_replica,
    a_service,
    a_tier,
    an_adopted_tier,
    an_object,
    nodes,
)
from tests.deciding import active_nodes, decision_on, outcome_of, snapshot_of

SIDECAR = a_container("200m", "proxy", restartPolicy="Always")
SETUP = a_container("1", "setup")


def most_that_fit(tier, *objects):
    counts = (
        count
        for count in range(1, 10)
        if outcome_of(a_service(tier | {"maxPerNode": 9}, active=count), *objects).admitted
    )
    return max(counts, default=0)


def cpu_of(tier, *objects):
    return snapshot_of(a_service(tier), *objects).services[0].tiers[0].active.demand["cpu"]


def a_daemon_set(**pod):
    return a_deployment("agent", kind="DaemonSet", containers=[a_container(None, limits={"cpu": "1"})], **pod)


def test_a_daemon_set_counts_before_its_pod_is_bound_and_a_limit_stands_for_a_request():
    assert most_that_fit(a_tier(cpu="3500m"), a_node("n1"), a_daemon_set()) == 0


def test_a_daemon_set_counts_once_and_only_on_its_own_nodes():
    pod = a_pod("agent-1", "n1", "1", owner=("DaemonSet", "agent"))
    assert most_that_fit(a_tier(cpu="1"), a_node("n1"), a_daemon_set(), pod) == 3
    assert most_that_fit(a_tier(cpu="1"), a_node("n1"), a_daemon_set(nodeSelector={"gpu": "yes"})) == 4


def test_a_limit_range_supplies_a_missing_request():
    limits = an_object(
        "v1", "LimitRange", "defaults", spec={"limits": [{"type": "Container", "default": {"cpu": "500m"}}]}
    )
    assert most_that_fit(a_tier(cpu=None), a_node("n1", "2"), limits) == 4


@pytest.mark.parametrize(
    ("order", "millicores"), [([SIDECAR, SETUP], 1200), ([SETUP, SIDECAR], 1000), ([SIDECAR], 700)]
)
def test_an_init_container_runs_beside_the_sidecars_before_it(order, millicores):
    assert cpu_of(a_tier(cpu="500m", pod={"initContainers": order})) == millicores


def test_pod_level_requests_replace_the_containers():
    assert cpu_of(a_tier(cpu="500m", pod={"resources": {"requests": {"cpu": "2"}}})) == 2000


def test_runtime_overhead_is_added_once():
    runtime = an_object("node.k8s.io/v1", "RuntimeClass", "kata", overhead={"podFixed": {"cpu": "250m"}})
    tier = a_tier(cpu="1", pod={"runtimeClassName": "kata"})
    live = a_pod("other", "n1", "1250m", runtimeClassName="kata", overhead={"cpu": "250m"})
    assert most_that_fit(tier, a_node("n1"), runtime) == 3
    assert most_that_fit(tier, a_node("n1"), runtime, live) == 2


def test_an_injected_sidecar_is_learnt_from_a_live_pod():
    pod = a_replica("web-1", "n1", containers=[a_container("100m"), a_container("300m", "mesh")])
    assert cpu_of(an_adopted_tier(), a_deployment(), pod) == 400


def test_terminating_pods_count_and_finished_ones_do_not():
    leaving = a_pod("leaving", "n1", "1", metadata={"deletionTimestamp": "2026-01-01T00:00:00Z"})
    assert (
        most_that_fit(a_tier(cpu="1"), a_node("n1"), leaving, a_pod("done", "n1", "2", phase="Succeeded"))
        == 3
    )


def test_a_pod_that_is_shrinking_holds_its_old_size():
    pod = a_pod("other", "n1", "1")
    pod["status"]["containerStatuses"] = [{"name": "main", "allocatedResources": {"cpu": "3"}}]
    assert most_that_fit(a_tier(cpu="1"), a_node("n1"), pod) == 1


def test_pod_slots_and_host_ports_run_out():
    assert most_that_fit(a_tier(), a_node("n1", extra={"pods": "3"}), a_pod("other", "n1")) == 2
    listening = {"containers": [a_container(ports=[{"containerPort": 80, "hostPort": 80}])]}
    assert most_that_fit(a_tier(pod=listening), *nodes(3), a_pod("other", "n1", **listening)) == 2


def test_a_gpu_tier_goes_to_the_gpu_node():
    tier = a_tier(pod={"containers": [a_container(limits={"nvidia.com/gpu": 1})]})
    assert active_nodes(
        a_service(tier), a_node("plain"), a_node("gpu", cost=9, extra={"nvidia.com/gpu": "2"})
    ) == ["gpu"]


def test_our_own_pods_are_not_charged_twice():
    pods = [a_replica(f"web-{number}", "n1", "1") for number in range(3)]
    assert most_that_fit(an_adopted_tier(), a_deployment(cpu="1"), a_node("n1"), *pods) == 4


def test_a_pod_with_our_labels_is_ours_only_while_its_deployment_is_unknown():
    pod = a_pod(
        "copy",
        "n1",
        "1",
        labels={"tierwise.dev/service": "shop", "tierwise.dev/tier": "web", "tierwise.dev/role": "active"},
    )
    assert most_that_fit(a_tier(cpu="1"), a_node("n1"), pod) == 4
    assert most_that_fit(an_adopted_tier(), a_deployment(cpu="1"), a_node("n1"), pod) == 3


@pytest.mark.parametrize(
    ("owner", "cost"),
    [(None, 0), (("StatefulSet", "db"), 0), (("DaemonSet", "agent"), 5), (("Node", "n1"), 5)],
)
def test_a_node_that_must_stay_on_anyway_is_free(owner, cost):
    assert (
        decision_on(a_service(), a_node("n1", cost=5), a_pod("other", "n1", owner=owner)).plan.node_cost
        == cost
    )
