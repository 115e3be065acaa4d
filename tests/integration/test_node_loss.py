"""Nodes that die, and nodes that are about to be taken away."""

import pytest

from sandbox.conditions import holds
from sandbox.history import History
from sandbox.waiting import eventually
from tests.builders import (
    a_deployment,
    a_service,
    a_tier,
    an_adopted_tier,
    eager_moves,
    only_on,
    slow_to_start,
)
from tests.integration.tenant import created, fewest_serving, is_pinned_where_it_runs, names_of, nodes_of


def version(change):
    return int(change["object"]["metadata"]["resourceVersion"])


def test_a_stale_lease_brings_a_promotion_and_a_successor_before_the_node_is_not_ready(brisk, brisk_sandbox):
    brisk.apply(a_service(a_tier(cpu="1", standbyRequests={"cpu": "100m"}), active=2, passive=1))
    dead = brisk.status()["tiers"][0]["active"][0]
    pods, nodes = brisk.history(), History(brisk.client, "/api/v1/nodes")

    brisk_sandbox.stop_kubelet(dead)
    eventually(lambda: dead not in brisk.status()["tiers"][0]["active"], 60)
    assert dead not in nodes_of(brisk.ready_pods(3)) and all(map(is_pinned_where_it_runs, brisk.pods()))
    assert len(created(pods)) == 1 and len(brisk.events("Promoted")) == 1 and brisk.events("NodeLost")

    not_ready = eventually(lambda: [each for each in nodes.changes() if not holds(each["object"], "Ready")])
    promoted = [each for each in pods.changes() if "Serving" in str(each["object"]["metadata"])]
    assert version(promoted[0]) < version(not_ready[0])


def test_with_no_room_the_successor_waits_for_a_node_and_goes_when_the_old_one_returns(brisk, brisk_sandbox):
    brisk.apply(
        a_deployment(replicas=2, cpu="3", **only_on("node-1", "node-2")),
        a_service(an_adopted_tier(), active=2),
    )
    before = names_of(brisk.status() and brisk.ready_pods(2))

    brisk_sandbox.stop_kubelet("node-1")
    assert "node-1, which is lost" in brisk.status("Moving", "False", reason="NoRoom")["message"]
    eventually(lambda: nodes_of(brisk.pods()) == ["", "node-1", "node-2"])
    brisk.operator.process.kill()
    brisk.operator.start()
    assert brisk.status("Moving", "False") and brisk.get("deployments", "web")["spec"]["replicas"] == 3

    brisk_sandbox.start_kubelet("node-1")
    assert names_of(brisk.status() and brisk.ready_pods(2)) == before
    eventually(
        lambda: "tierwise.dev/departure" not in str(brisk.pods()) and "deletion-cost" not in str(brisk.pods())
    )


def test_a_pod_whose_successor_cannot_exist_beside_it_goes_once_its_node_is_not_ready(brisk, brisk_sandbox):
    quick = {"terminationGracePeriodSeconds": 1}
    single = a_deployment(**quick, **only_on("node-1", "node-2"))
    single["spec"]["strategy"] = {"type": "Recreate"}
    brisk.price("node-1", 0.5)
    brisk.apply(a_service(an_adopted_tier()), single)
    (pod,) = brisk.status() and brisk.pods()
    history = brisk.history()

    brisk_sandbox.stop_kubelet(pod["spec"]["nodeName"])
    assert "Recreate" in brisk.status("Moving", "False", reason="MoveBlocked")["message"]
    brisk.ready_pods(1, without=pod)
    assert all(
        sum("deletionTimestamp" not in each["metadata"] for each in state) <= 1 for state in history.states()
    )


@pytest.mark.parametrize(
    ("key", "effect"),
    [("ToBeDeletedByClusterAutoscaler", "NoSchedule"), ("example.com/removal", "NoExecute")],
)
def test_when_half_the_nodes_are_tainted_all_successors_start_together(simulated, key, effect):
    for node in ("node-1", "node-2", "node-3"):
        simulated.price(node, 0.5)
    simulated.apply(eager_moves(maxConcurrent=0), a_service(a_tier(pod=slow_to_start(3)), active=3))
    simulated.status()
    covered = a_tier(pod=slow_to_start(3), standbyRequests={"cpu": "10m"})
    simulated.apply(a_service(covered, name="blog"))
    simulated.status(name="blog")
    for node in ("node-1", "node-2", "node-3"):
        simulated.cordon(node)
    simulated.apply(a_service(covered, name="blog", passive=1))
    simulated.status(name="blog")
    history = simulated.history()

    for node in ("node-1", "node-2", "node-3"):
        simulated.taint(node, key, effect)
    eventually(lambda: set(nodes_of(simulated.ready_pods(5))) == {"node-4", "node-5", "node-6"})
    assert simulated.status() and simulated.status(name="blog") and simulated.events("Promoted")
    starting = [
        sum(not holds(pod, "Ready") and "deletionTimestamp" not in pod["metadata"] for pod in state)
        for state in history.states()
    ]
    assert max(starting) == 4
    assert effect == "NoExecute" or fewest_serving(history) == 4
