from dataclasses import replace

import pytest

from tests.sites.builders import TWO_TIERS, a_problem, replicas_of, solved, weights_of
from tierwise_optimizer.sites import Route, Site, Steadiness, steer
from tierwise_optimizer.sites.capacity import all_active

TWINS = (Site("a", (1,)), Site("b", (1,)))


def after(split, problem):
    return solved(replace(problem, steadiness=Steadiness(split and split.standing)))


def steered(problem, current=(), **ready):
    return weights_of(steer(problem, {site: all_active(counts) for site, counts in ready.items()}, current))


@pytest.mark.parametrize(("demand", "budget"), [(128, None), (133, None), (900, None), (130, 8)])
def test_noise_changes_nothing(demand, budget):
    def noisy(up, down):
        clients = [(demand * up, [0.02 * up, 0.02 * down]), (9 * down, [0.02 * down, 0.02 * up])]
        return a_problem(TWINS, clients, budget=budget)

    first = after(None, noisy(1, 1))
    for up, down in [(1.03, 0.97), (0.97, 1.03), (1.03, 1.03), (0.97, 0.97)]:
        assert after(first, noisy(up, down)).standing == first.standing


def test_growth_stays_at_its_site_until_another_is_clearly_better():
    first = after(None, a_problem([Site("a", (2,)), TWINS[1]], [(100, [0.01, 0.01])]))
    grown = after(first, a_problem([Site("a", (0.98,)), TWINS[1]], [(300, [0.01, 0.01])]))
    moved = after(grown, a_problem([Site("a", (0.5,)), TWINS[1]], [(300, [0.01, 0.01])]))
    shrunk = after(moved, a_problem(TWINS, [(60, [0.01, 0.01])]))
    failed = after(shrunk, a_problem([replace(TWINS[0], closed=True), TWINS[1]], [(60, [0.01, 0.01])]))
    assert list(map(replicas_of, (first, grown, moved, shrunk, failed))) == [
        [0, 3],
        [0, 7],
        [7, 0],
        [2, 0],
        [0, 2],
    ]


def test_a_site_that_lacks_a_tier_gets_no_weight():
    problem = a_problem([Site("a", (1, 1)), Site("b", (1, 1))], [(500, [0, 0.05])], TWO_TIERS)
    assert steered(problem, [Route("c0", (("a", 1.0),))], a=[9, 0], b=[1, 1]) == [{"b": 1}]
    assert steered(problem) == [{}]


def test_overload_is_spread_in_proportion_and_spares_other_sites():
    problem = a_problem([*TWINS, Site("c", (1,))], [(900, [0, 0.05, None]), (10, [0.05, 0.05, 0])])
    assert steered(problem, a=[2], b=[6], c=[2]) == [pytest.approx({"a": 0.25, "b": 0.75}), {"c": 1}]


def test_steering_keeps_the_target_before_the_mean():
    problem = a_problem(TWINS, [(35, [0, 0.085])])
    assert steered(problem, a=[1], b=[9]) == [{"a": 1}]
    assert (
        "b" in steered(replace(problem, target=replace(problem.target, response_time_s=0.2)), a=[1], b=[9])[0]
    )


def test_routes_that_are_nearly_the_best_stay():
    problem, current = a_problem(TWINS, [(100, [0.01, 0.01])]), [Route("c0", (("a", 0.53), ("b", 0.47)))]
    assert steered(problem, current, a=[3], b=[3]) == weights_of(current)
    assert steered(problem, a=[3], b=[3]) == [pytest.approx({"a": 0.5, "b": 0.5}, abs=0.01)]
    assert steered(problem, current, a=[1], b=[3])[0]["a"] < 0.3
