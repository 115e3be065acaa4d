"""Problems of up to 12 nodes against brute force, with loose links and with binding ones."""

import random
from dataclasses import replace
from itertools import count, islice

import numpy as np
import pytest

from tests.placement.builders import admitted, checked
from tests.placement.traffic_enumeration import every_plan, optimum
from tests.placement.traffic_problems import tree_problem
from tierwise_optimizer.placement.link_reasons import NOT_LEAST


def limited(problem, level, limit):
    """With one limit on every link of a level, or with None of the nodes."""
    if level is None:
        return replace(problem, nodes=tuple(replace(node, bandwidth=limit) for node in problem.nodes))
    levels = tuple(replace(each, uplink=limit) if each.name == level else each for each in problem.levels)
    return replace(problem, levels=levels)


def peaks(plans, level):
    """By plan, the load of the level's fullest link."""
    loads = [load for link, load in plans.loads.items() if link.level == level]
    return np.max(np.broadcast_arrays(plans.cost * 0, *loads), axis=0).round(2)


def cases(seed):
    """Limits that all plans keep, that the best ones break but others keep, and that none keeps."""
    problem, rng = tree_problem(seed), random.Random(seed)
    plans = every_plan(problem)
    names, (cost, hops) = min(optimum(problem, plans).items(), key=lambda pair: sorted(pair[0]))
    whole, found = plans[names], {}
    is_best = whole.fits & (whole.cost < cost + 1e-9) & (whole.hops < hops + 1)
    for level in [None, *(level.name for level in problem.levels)]:
        peak = peaks(whole, level)
        found["loose"] = limited(found.get("loose", problem), level, peak[whole.fits].max() + 1)
        lower = np.unique(peak[whole.fits & (peak < peak[is_best].min())])
        if len(lower):
            found["binding"] = limited(problem, level, rng.choice(lower.tolist()) + 1)
        if least := peak[whole.fits].min():
            found["short"] = limited(problem, level, round(least * rng.uniform(0.3, 0.9), -6))
    return found, plans


def of_kind(kind, depth, wanted):
    made = map(cases, count(depth, 4))
    return islice(((problems[kind], plans) for problems, plans in made if kind in problems), wanted)


def assert_best(problem, plans):
    plan, best = checked(problem, work_limit=20), optimum(problem, plans)
    cost = plan.node_cost + plan.traffic_cost + problem.weights.traffic * plan.hop_traffic / 1e9
    assert (cost, plan.hop_traffic) == pytest.approx(best[frozenset(admitted(plan))])
    assert plan.optimal
    return plan


def assert_least_lacking(problem, plans):
    """Return how many services lack bandwidth."""
    plan = assert_best(problem, plans)
    for service in (service for service in plan.services if not service.admitted):
        fuller = plans[frozenset([*admitted(plan), service.name])]
        least = fuller.excess(problem)[fuller.fits].min() if fuller.fits.any() else 0
        assert sum(service.lacking.values()) == pytest.approx(least)
        assert NOT_LEAST not in service.reason
        assert ("bandwidth" in service.reason) == bool(least)
        granted = problem
        for level in {link.level for link in service.lacking}:
            limit = next((e.uplink for e in problem.levels if e.name == level), problem.nodes[0].bandwidth)
            granted = limited(granted, level, limit + max(service.lacking.values()))
        if least:
            assert len(admitted(checked(granted, work_limit=20))) > len(admitted(plan))
    return sum(bool(service.lacking) for service in plan.services)


@pytest.mark.parametrize("depth", range(4))
def test_under_loose_limits_the_plan_is_the_best(depth):
    for case in of_kind("loose", depth, 6):
        assert_best(*case)


@pytest.mark.parametrize("depth", range(4))
def test_under_binding_limits_the_plan_is_the_best(depth):
    for problem, plans in of_kind("binding", depth, 6):
        unlimited = problem
        for level in [None, *(level.name for level in problem.levels)]:
            unlimited = limited(unlimited, level, np.inf)
        assert optimum(problem, plans) != optimum(unlimited, plans)
        assert_best(problem, plans)


@pytest.mark.parametrize("depth", range(4))
def test_what_a_service_lacks_is_the_least_and_is_enough(depth):
    assert sum(assert_least_lacking(*case) for case in of_kind("short", depth, 4)) >= 4
