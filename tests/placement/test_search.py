import math

import pytest

from tests.placement.builders import a_node, a_problem, a_service, checked, web
from tests.placement.random_problems import tiny_problem
from tierwise_optimizer.placement import direct_search
from tierwise_optimizer.placement.deadline import Deadline
from tierwise_optimizer.placement.goals import Goal
from tierwise_optimizer.placement.greedy import Recipe, first_layout
from tierwise_optimizer.placement.incumbent import Incumbent
from tierwise_optimizer.placement.indexing import index


def test_a_large_settled_cluster_is_left_alone_without_a_model(monkeypatch):
    def settled(number):
        nodes = [f"n{(3 * number + replica) % 900}" for replica in range(3)]
        return a_service(f"s{number}", patterns=[(2, 2), (3, 0)], running=nodes)

    monkeypatch.delattr(direct_search, "DirectModel")
    monkeypatch.delattr(direct_search, "Relaxation")
    problem = a_problem([a_node()] * 1000, map(settled, range(700)), keep_running=True)
    plan = checked(problem)
    assert all(
        sorted(web(plan, n).active) == sorted(s.tiers[0].active.running)
        for n, s in enumerate(problem.services)
    )


@pytest.mark.parametrize("seed", [0, -1, 2**70])
def test_cp_sat_neighbourhoods_alone_reach_the_optimum(monkeypatch, seed):
    monkeypatch.setattr(direct_search, "whole_scope", lambda *_: None)
    services = [a_service(f"s{number}", cpu=cpu) for number, cpu in enumerate([3, 3, 4] * 12)]
    problem = a_problem([a_node(cpu=10)] * 20, [*services[2::3], *services[0::3], *services[1::3]])
    best, deadline = Incumbent(first_layout(index(problem), Recipe())), Deadline(math.inf, 20)
    assert best.score[Goal.COST] == 14
    steps = direct_search.DirectSearch(best, seed, deadline).steps()
    while best.score[Goal.COST] > 12 and not deadline.passed:
        next(steps)
    assert best.score[Goal.COST] == 12


def test_a_case_that_trips_the_presolve_of_cp_sat_is_still_proven():
    assert checked(tiny_problem(586)).optimal
