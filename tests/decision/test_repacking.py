"""From a cluster's objects to the moves that the operator would make."""

import random
from collections import Counter

import pytest

from tests.builders import (
    HOST,
    a_hard_quota,
    a_node,
    a_pod,
    a_policy,
    a_sized_service,
    an_adopted_tier,
    nodes,
    pod_affinity,
)
from tests.deciding import operators_decision, snapshot_of
from tests.live import DO_NOT_MOVE, a_live_budget, a_live_deployment, a_live_pod, annotated, promoted, web
from tierwise.api import names
from tierwise.damping import Damper, Damping
from tierwise.decision.engine import Engine
from tierwise.decision.pipeline import decide
from tierwise.decision.repacking import as_planned, find_moves, movable_pods
from tierwise_optimizer.problem import Role

DEAR, CHEAP, POD = a_node("dear", cost=5), a_node("cheap"), a_live_pod("a", "dear")
TIERS = {"web": "1500m", "api": "1", "db": "500m"}


def moves_after(decision, min_gain=0.001):
    movable = {
        role.group: Counter(pod.spec.node_name for pod in movable_pods(each, role, decision.snapshot.objects))
        for each in decision.outcomes
        for tier in each.service.tiers
        for role in tier.roles
    }
    return find_moves(as_planned(decision), movable, min_gain, time_limit_s=60)


def goals(*objects, **options):
    return [move.goal for move in moves_after(operators_decision(*objects), **options)]


def test_a_pod_moves_to_a_cheaper_node_if_that_saves_more_than_the_least_gain():
    assert goals(*web(1), DEAR, CHEAP, POD, min_gain=3.9) == ["cheap"]
    assert goals(*web(1), DEAR, CHEAP, POD, min_gain=4) == []


@pytest.mark.parametrize(("shunned", "expected"), [("web", []), ("other", ["cheap"])])
def test_no_pod_moves_to_a_stranger_that_shuns_it(shunned, expected):
    stranger = a_pod("stranger", "cheap", affinity=pod_affinity("podAntiAffinity", HOST, app=shunned))
    assert goals(*web(1), DEAR, CHEAP, POD, stranger) == expected


@pytest.mark.parametrize(
    "cluster",
    [
        [DEAR, annotated(POD, {DO_NOT_MOVE: "true"})],
        [DEAR, annotated(POD, {"karpenter.sh/do-not-disrupt": "true"})],
        [DEAR, annotated(POD, {"cluster-autoscaler.kubernetes.io/safe-to-evict": "false"})],
        [annotated(DEAR, {DO_NOT_MOVE: "true"}), POD],
        [DEAR, a_live_pod("a", "dear", ready=False)],
        [DEAR, promoted(POD)],
        [DEAR, POD, a_live_budget(0, maxUnavailable=0)],
        [DEAR, POD, a_hard_quota(pods="1")],
    ],
    ids=["mark", "Karpenter", "autoscaler", "node's mark", "unready", "promoted", "budget", "quota"],
)
def test_what_keeps_a_pod_where_it_is(cluster):
    assert goals(*web(1), CHEAP, *cluster) == []


def running(places):
    """Deployments for the active pods. Labels alone say whose the passive ones are."""
    for group, on in places.items():
        is_active = group.role is Role.ACTIVE
        if is_active:
            yield a_live_deployment(len(on), TIERS[group.tier], name=group.tier)
        for number, node in enumerate(on):
            name = group.tier if is_active else names.passive_name("shop", group.tier)
            labels = names.tier_labels("shop", group.tier, group.role)
            yield a_live_pod(f"{name}-{number}", node, TIERS[group.tier], of=name, labels=labels)


def places_of(decision):
    return {
        role.group: sorted(plan.nodes(role.group.role))
        for tier, plan in decision.placed_tiers()
        for role in tier.roles
    }


def measured(figure):
    service = a_sized_service(*(an_adopted_tier(name, serviceRate=60) for name in TIERS))
    service["spec"]["demand"] = {"prometheus": {"query": "up"}}
    return [service | {"status": {"demand": {"requestsPerSecond": figure}}}, a_policy(), *nodes(10)]


def settled_at(figure, engine):
    """From one pod to a node. The nodes are alike, so many plans are equally good."""
    empty = (a_live_deployment(0, cpu, name=name) for name, cpu in TIERS.items())
    spare = (f"n{number % 10 + 1}" for number in range(100))
    first = decide(snapshot_of(*measured(figure), *empty), engine)
    places = {group: sorted(next(spare) for _ in on) for group, on in places_of(first).items()}
    moves = moves_after(decide(snapshot_of(*measured(figure), *running(places)), engine, keep_running=True))
    assert moves
    for group, source, goal in moves:
        places[group].remove(source)
        places[group] = sorted([*places[group], goal])
    return places


def test_noise_shuffled_input_and_a_restart_change_nothing_once_settled():
    chance, engine = random.Random(0), Engine()
    # The demand is at the edge between two sizes, so that without damping the pattern would flap.
    edge = next(rate for rate in range(100, 200, 2) if _counts(rate, engine) != _counts(rate + 2, engine))
    damper, decision = Damper(float(edge)), None
    places = settled_at(damper.figure, engine)
    for turn in range(100):
        if turn == 50:
            damper, engine, decision = Damper(damper.figure), Engine(), None
        damper.observe(30.0 * turn, edge * chance.uniform(0.97, 1.03), Damping())
        objects = [*measured(damper.figure), *running(places)]
        chance.shuffle(objects)
        decision = decide(snapshot_of(*objects), engine, keep_running=True, previous=decision)
        assert decision.outcomes[0].admitted and places_of(decision) == places
        assert moves_after(decision, min_gain=0.001 * (turn % 2)) == ()


def _counts(figure, engine):
    empty = (a_live_deployment(0, cpu, name=name) for name, cpu in TIERS.items())
    return decide(snapshot_of(*measured(figure), *empty), engine).outcomes[0].pattern
