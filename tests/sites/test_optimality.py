import math
from fractions import Fraction

import numpy as np
import pytest

from tests.sites import reference
from tests.sites.builders import PROFILE, QUEUE, TWO_TIERS, a_problem, a_random_problem, solved
from tierwise_optimizer.sites import Method, Site
from tierwise_optimizer.sites.curves import TierCurve, base_points, corners_below
from tierwise_optimizer.sizing import Station, Target

COST_CASES = {
    "M/M/k": (QUEUE, 3, 4, 4, Target(0.1)),
    "profile": (PROFILE, 3, 4, 4, Target(0.1)),
    "tiers, mean": (TWO_TIERS, 2, 3, 8, Target(0.12)),
    "tiers, percentile": (TWO_TIERS, 2, 2, 6, Target(0.2, 0.9)),
}


def a_cost_problem(name, seed):
    *shape, target = COST_CASES[name]
    return a_random_problem(seed, *shape, target=target)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", COST_CASES)
def test_least_cost_matches_brute_force(name, seed):
    problem = a_cost_problem(name, seed)
    split, optimum = solved(problem), reference.least_cost(problem)
    assert bool(split.short or split.unreachable) == (optimum == math.inf)
    if optimum < math.inf:
        assert split.bound <= optimum * (1 + 1e-6)
        assert split.cost == pytest.approx(optimum, rel=0.01)


@pytest.mark.parametrize("name", ["M/M/k", "tiers, mean"])
def test_the_exact_method_meets_its_bound_and_the_heuristics_are_no_cheaper(name):
    problem = a_cost_problem(name, 3)
    exact = solved(problem, Method.EXACT)
    assert exact.bound == pytest.approx(reference.least_cost(problem), rel=1e-5)
    for method in (Method.JOINT, Method.SET_COVER):
        split = solved(problem, method)
        assert not split.short
        assert exact.cost * (1 - 1e-6) <= split.cost < 1.6 * exact.cost


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("service", "most", "budget"), [(QUEUE, 5, 6), (PROFILE, 5, 7), (TWO_TIERS, 8, 11)])
def test_least_response_time_matches_brute_force(service, most, budget, seed):
    problem = a_random_problem(seed, service, 2, 4, most, budget=budget)
    split, optimum = solved(problem), reference.least_mean_s(problem)
    assert split.mean_response_time_s == pytest.approx(optimum, rel=0.01)
    assert 0.95 * optimum <= split.bound <= optimum * (1 + 1e-6)


def test_thinned_curves_come_close():
    problem = a_random_problem(0, QUEUE, 2, 4, 8, budget=7)
    mean_s = solved(problem, Method.THINNED_CURVES).mean_response_time_s
    assert mean_s == pytest.approx(reference.least_mean_s(problem), rel=0.05)


@pytest.mark.parametrize(("servers", "load"), [(1, 0), (3, 2), (170, 160), (10_000, 9_800), (10_000, 9_999)])
def test_waiting_agrees_with_exact_arithmetic(servers, load):
    power = scaled_sum = 1
    for count in range(1, servers + 1):
        power *= load
        scaled_sum = count * scaled_sum + power
    waiting = Fraction(servers * power, (servers - load) * scaled_sum + load * power)
    wait_s = TierCurve(Station("server", 1.0), servers, True).time_s(load) - 1
    assert wait_s == pytest.approx(float(waiting / (servers - load)), rel=1e-8)


def test_one_tier_with_a_shared_queue_is_plain_mmk_at_10_000_servers():
    split = solved(a_problem([Site("a", (1,))], [(497_000, [0.01])], budget=10_000))
    wait_s = reference.erlang_c(10_000, 9_940.0) / (500_000 - 497_000)
    assert split.mean_response_time_s == pytest.approx(0.01 + 0.02 + wait_s, rel=1e-9)


@pytest.mark.parametrize("servers", [1, 7, 500])
def test_tangents_stay_below_a_curve_and_base_points_follow_it(servers):
    curve = TierCurve(Station("server", 50.0), servers, True)
    points, loads = base_points(curve, curve.full, 15), np.linspace(0.2, 0.97, 500) * curve.throughput
    corners, heights = corners_below(curve, points)
    order, exact = corners.argsort(), curve.present(loads)
    assert (np.interp(loads, corners[order], heights[order]) <= exact * (1 + 1e-6)).all()
    assert np.interp(loads, points, curve.present(points)) == pytest.approx(exact, rel=0.06)
