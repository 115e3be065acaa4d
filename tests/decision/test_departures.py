"""Pod `a` runs on n1, to which things happen."""

import pytest

from tests.builders import a_node
from tests.deciding import operators_decision
from tests.live import (
    DEPARTURE,
    DO_NOT_MOVE,
    RETIRING,
    a_live_budget,
    a_live_pod,
    active_role,
    annotated,
    departing,
    terminating,
    web,
)
from tierwise.snapshot.marks import Cause
from tierwise.snapshot.transit import Transit

A = a_live_pod("a", "n1")
WELL, LOST = a_node("n1"), a_node("n1", ready="Unknown")
DOOMED, CORDONED = a_node("n1", taints=[RETIRING]), a_node("n1", unschedulable=True)
CLAIM = {"volumes": [{"name": "data", "persistentVolumeClaim": {"claimName": "data"}}]}
UNREACHABLE = {"key": "node.kubernetes.io/unreachable", "operator": "Exists", "effect": "NoExecute"}


def transit(*objects, service=None, silent=()):
    return active_role(*(service or web(1)), a_node("n2"), a_node("n3"), *objects, silent=silent).transit


def causes(*objects, **options):
    return [each.cause for each in transit(*objects, **options).departing]


def hindrance(*objects, **options):
    found = transit(*objects, **options)
    assert not found.departing
    return found.hindered[0].hindrance


@pytest.mark.parametrize(
    ("node", "expected"),
    [
        (WELL, []),
        (LOST, [Cause.NODE_LOST]),
        (a_node("n1", ready="False"), [Cause.NODE_LOST]),
        (a_node("another"), [Cause.NODE_LOST]),
        (DOOMED, [Cause.NODE_RETIRING]),
        (a_node("n1", ready="Unknown", taints=[RETIRING]), [Cause.NODE_LOST]),
        (a_node("n1", taints=[RETIRING | {"effect": "NoExecute"}]), []),
        (a_node("n1", taints=[RETIRING | {"key": "dedicated"}]), []),
        (a_node("n1", cpu="unreadable"), []),
        (CORDONED, []),
    ],
)
def test_what_makes_a_pod_depart(node, expected):
    assert causes(A, node) == expected


def test_a_silent_node_is_lost():
    assert causes(A, WELL, silent={"n1"}) == [Cause.NODE_LOST]


def test_a_pod_that_tolerates_the_removal_taint_stays():
    assert causes(a_live_pod("a", "n1", tolerations=[RETIRING | {"operator": "Exists"}]), DOOMED) == []


def test_a_pod_that_tolerates_a_lost_node_for_ever_gets_no_successor():
    for_ever, for_a_while = UNREACHABLE, UNREACHABLE | {"tolerationSeconds": 300}
    assert "longer than usual" in hindrance(a_live_pod("a", "n1", tolerations=[for_ever]), LOST)
    assert causes(a_live_pod("a", "n1", tolerations=[for_a_while]), LOST) == [Cause.NODE_LOST]


def test_a_cordon_counts_as_a_drain_once_a_budget_blocks_it_and_until_it_is_lifted():
    marked = departing(A, "Drain", 1)
    assert causes(A, CORDONED, a_live_budget(1, 1, minAvailable=1)) == []
    assert causes(A, CORDONED, a_live_budget(0, 1, minAvailable=1)) == [Cause.DRAIN]
    assert causes(marked, CORDONED, a_live_budget(1, 1, minAvailable=1)) == [Cause.DRAIN]
    assert causes(marked, WELL, a_live_budget(0, 1, minAvailable=1)) == []


@pytest.mark.parametrize("node", [LOST, DOOMED])
def test_a_pod_that_cannot_run_twice_gets_no_successor(node):
    recreated = web(1, spec={"strategy": {"type": "Recreate"}})
    assert "Recreate" in hindrance(A, node, service=recreated)
    assert "volume claim" in hindrance(A, node, service=web(1, **CLAIM))


@pytest.mark.parametrize("holder", range(3))
@pytest.mark.parametrize("value", ["true", "ture", ""])
def test_the_mark_to_stay_counts_on_service_deployment_or_pod_but_not_on_a_lost_node(holder, value):
    objects = [*web(1), A]
    objects[holder] = annotated(objects[holder], {DO_NOT_MOVE: value})
    assert DO_NOT_MOVE in hindrance(DOOMED, service=objects)
    assert causes(LOST, service=objects) == [Cause.NODE_LOST]


def test_the_mark_to_stay_can_be_switched_off():
    assert causes(annotated(A, {DO_NOT_MOVE: "false"}), DOOMED) == [Cause.NODE_RETIRING]


def test_a_budget_that_never_yields_hinders_all_but_recovery():
    assert "PodDisruptionBudget web" in hindrance(A, DOOMED, a_live_budget(0, maxUnavailable=0))
    assert causes(A, LOST, a_live_budget(0, maxUnavailable=0)) == [Cause.NODE_LOST]


def test_a_move_needs_a_goal_and_ends_when_the_pod_is_marked_to_stay():
    moving = departing(A, "Repacking", 1, to="n2")
    assert transit(moving, WELL).move.to == "n2"
    assert transit(departing(A, "Repacking", 1), WELL).move is None
    assert transit(annotated(moving, {DO_NOT_MOVE: "true"}), WELL) == Transit(replicas=1)
    assert causes(moving, LOST) == [Cause.NODE_LOST]


def test_a_mark_outlives_its_cause_to_tell_the_count_to_return_to():
    marked = departing(A, "NodeLost", 1)
    assert transit(marked, WELL, service=web(1, 2)) == Transit(replicas=1)
    assert transit(terminating(marked), LOST, service=web(1, 2)) == Transit(replicas=1)


def test_a_malformed_mark_moves_nothing():
    assert transit(annotated(A, {DEPARTURE: '{"cause":"Repacking","to":"n2"}'}), WELL) == Transit()


@pytest.mark.parametrize(("ready", "held"), [(True, [None, "web"]), (False, [None, None])])
def test_a_budget_is_asked_once_all_successors_are_ready(ready, held):
    old = [departing(a_live_pod(name, "n1"), "NodeRetiring", 2) for name in "ab"]
    new = [a_live_pod("c", "n2"), a_live_pod("d", "n3", ready=ready)]
    found = transit(*old, *new, DOOMED, a_live_budget(1, 4, maxUnavailable=1), service=web(2, 4))
    assert [each.held_by for each in found.departing] == held


def test_nothing_is_under_way_for_a_service_with_a_fault():
    service, deployment = web(1)
    service["spec"]["policyRef"] = {"name": "missing"}
    service["spec"]["demand"] = {"requestsPerSecond": 1}
    service["spec"]["tiers"][0]["serviceRate"] = 60
    role = operators_decision(service, deployment, A, LOST).snapshot.services[0].tiers[0].active
    assert role.transit == Transit()
