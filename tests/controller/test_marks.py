"""An adopted Deployment of three replicas on two nodes, with the third marked for a peer."""

from tests.builders import a_deployment, a_peer, a_replica, a_service, an_adopted_tier, nodes
from tests.deciding import decision_on, item_of
from tierwise.controller.assignments import Assignments
from tierwise.controller.webhook import mutation
from tierwise.controller.workloads import workload_writes


def decided(replicas):
    return decision_on(
        a_service(an_adopted_tier(), active=3), a_deployment(replicas=replicas), a_peer(), *nodes(2)
    )


def scaled_to(replicas):
    decision = decided(replicas)
    changes = workload_writes(decision.outcomes[0], decision.snapshot.objects)
    return next((write.body["spec"]["replicas"] for write in changes), replicas)


def test_a_mark_neither_lowers_the_count_nor_raises_it():
    assert [scaled_to(replicas) for replicas in (1, 2, 3, 9)] == [2, 2, 3, 3]


def test_pods_get_no_anti_affinity_while_they_outnumber_the_planned_nodes():
    for replicas, repels in ((2, True), (3, False)):
        assignments = Assignments()
        assignments.publish(decided(replicas), 1.0)
        patch = mutation(item_of(a_replica("", None)).raw, assignments, gating=True)
        assert ("affinity" in patch["spec"]) == repels
