"""Repacking under `Together`, `Span`, eco weights and values."""

import math
from dataclasses import replace

import pytest

from tests.placement.builders import a_node, a_peer, a_problem, a_service, actives, zones
from tierwise_optimizer.problem import Outpost, Span, Terms, Together, Weights
from tierwise_optimizer.transition.repacking import repack
from tierwise_optimizer.transition.running import Move, Running


def moves(problem):
    running = Running(problem)
    made = repack(problem, running.places, 0.01, math.inf, 0.05)
    for move in made:
        assert running.allows(move)
        running.make(move)
    return [(move.source, move.goal) for move in made]


def pair(rule, **tier):
    """Two replicas, one of them on a dear node. The last node is in its zone, and half as dear."""
    service = a_service(active=2, running=["n0", "n1"], max_per_node=2, **tier)
    return a_problem([a_node(), a_node(cost=8), a_node(cost=4)], [service], [a_peer()], [rule])


def test_no_move_narrows_a_span():
    problem = pair(Span(actives(), zones("abb"), 2))
    assert moves(problem) == [("n1", "n2")]
    assert not Running(problem).allows(Move(actives(), "n1", "n0"))


def test_a_peer_counts_towards_a_span():
    assert moves(pair(Span(actives(), zones("abb"), 2), outposts={"east": Outpost(1)})) == [("n1", "n0")]


def test_replicas_that_are_together_stay_in_their_domain():
    service, rule = a_service(running=["n1"]), Together(frozenset({actives()}), zones("abb"))
    assert moves(a_problem([a_node(), a_node(cost=8), a_node(cost=4)], [service], rules=[rule])) == [
        ("n1", "n2")
    ]


@pytest.mark.parametrize(("eco_weight", "expected"), [(0, []), (3, [("n0", "n1")])])
def test_an_eco_credit_can_pay_for_a_move(eco_weight, expected):
    problem = a_problem(
        [a_node(cost=2), a_node(cost=3)], [a_service(running=["n0"])], weights=Weights(2, eco_weight)
    )
    assert moves(replace(problem, nodes=(problem.nodes[0], replace(problem.nodes[1], eco=1)))) == expected


def test_a_service_that_loses_money_and_is_at_its_cap_is_moved_and_not_displaced():
    service = replace(
        a_service(running=["n0"]), terms=(Terms(-5),), valued=True, displaceable=True, cost_cap=0
    )
    assert moves(a_problem([a_node(cost=2), a_node()], [service])) == [("n0", "n1")]
