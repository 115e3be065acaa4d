import itertools
import math
import random

import numpy as np
import pytest

from tests.sizing.builders import PAPER_FAILURES, a_workload, all_active, paper_workload
from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sizing import (
    DemandDistribution,
    Model,
    Reservation,
    Target,
    coverage,
    derive_patterns,
    predict,
    reserve,
)
from tierwise_optimizer.sizing.delay import predict_delayed, slack_s
from tierwise_optimizer.sizing.shared_risk import parts_per_tier

UP_TO_TEN = DemandDistribution(((0, 0), (1, 10)))
# As in the paper's case study: a replica bears one unit, and P(demand <= x) = x / 10.
UNITS = a_workload(0, 1.000001, 1.000001)
MOST = 12


def held(*arguments, **options):
    return {each.pattern.active: round(each.probability, 4) for each in reserve(*arguments, **options)}


def test_demand_is_even_between_points_and_as_high_as_it_could_be_outside_them():
    demand = DemandDistribution(((0.5, 100), (0.9, 300)))
    assert [demand.quantile(share) for share in (0.1, 0.5, 0.6, 0.9, 0.91)] == pytest.approx(
        [100, 100, 150, 300, math.inf]
    )


def test_correlated_tiers_have_the_least_of_their_chances_and_independent_ones_the_product():
    assert held(UNITS, Target(), Reservation(UP_TO_TEN, 0.8)) == {(8, 8): 0.8}
    independent = Reservation(UP_TO_TEN, 0.8, independent=True)
    assert held(UNITS, Target(), independent) == {(8, 10): 0.8, (9, 9): 0.81, (10, 8): 0.8}
    assert coverage(UNITS, Target(), Reservation(UP_TO_TEN, 0.8), all_active(5, 7)) == pytest.approx(
        0.5, 1e-4
    )
    assert coverage(UNITS, Target(), independent, all_active(5, 7)) == pytest.approx(0.35, 1e-3)


def test_higher_probabilities_end_where_the_distribution_does():
    demand = DemandDistribution(((0, 0), (0.96, 10)))
    assert [each.probability for each in Reservation(demand, 0.8).higher()] == pytest.approx(
        [0.9, 0.95, 0.96]
    )
    assert Reservation(UP_TO_TEN, 1).higher() == []


def test_no_reservation_is_too_small_for_the_present_demand():
    assert held(a_workload(8.5, 1.000001), Target(), Reservation(UP_TO_TEN, 0.5)) == {(9,): 0.9}


def test_independent_tiers_cannot_promise_more_than_the_product_of_what_is_known():
    demand = DemandDistribution(((0, 0), (0.9, 9)))
    assert held(UNITS, Target(), Reservation(demand, 0.81, independent=True)) == {(9, 9): 0.81}
    assert held(UNITS, Target(), Reservation(demand, 0.82, independent=True)) == {}


def test_only_those_of_the_given_patterns_that_keep_the_promise_are_returned():
    given = [all_active(*counts) for counts in ((8, 8), (8, 10), (10, 10))]
    promise = Reservation(UP_TO_TEN, 0.8, independent=True)
    assert held(UNITS, Target(), promise, among=given) == {(8, 10): 0.8, (10, 10): 1}


def test_the_simulated_model_shares_the_risk_evenly():
    workload, target = a_workload(0, 5, 5, model=Model.SIMULATION), Target(0.9)
    given = [all_active(3, 3), all_active(4, 4)]  # means of 2 / (5 - 9 / n): 1 and 0.73
    assert held(workload, target, Reservation(UP_TO_TEN, 0.81, True), among=given) == {(4, 4): 0.81}


def a_case(seed):
    """M/M/1 replicas under a mean target, whose closed form needs none of the model's code."""
    chance = random.Random(seed)
    rates = [chance.uniform(40, 120) for _ in range(2 + seed % 2)]
    target_s = sum(1 / rate for rate in rates) * chance.uniform(1.6, 4)
    points = ((0, chance.uniform(0, 50)), (0.7, chance.uniform(60, 120)), (1, chance.uniform(130, 260)))
    return rates, target_s, points, chance.choice([0.6, 0.8, 0.95])


def keeps(rates, target_s, counts, demands):
    """A row of `demands` has one for each tier."""
    spare = np.array(rates) - demands / np.array(counts)
    return (spare > 0).all(axis=1) & ((1 / spare).sum(axis=1) <= target_s)


@pytest.mark.parametrize("independent", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_the_patterns_equal_brute_force_and_keep_the_promise_when_demand_is_sampled(seed, independent):
    rates, target_s, points, promised = a_case(seed)
    tiers, parts = len(rates), parts_per_tier(len(rates)) * len(rates)
    deals = [each for each in itertools.product(range(parts + 1), repeat=tiers) if sum(each) == parts]
    levels = promised ** (np.array(deals) / parts) if independent else np.full((1, tiers), promised)
    peaks = np.interp(levels, *zip(*points, strict=True))
    frontier = []
    for counts in sorted(itertools.product(range(1, MOST + 1), repeat=tiers), key=sum):
        is_new = not any(all(map(int.__le__, other, counts)) for other in frontier)
        if is_new and keeps(rates, target_s, counts, peaks).any():
            frontier.append(counts)

    workload = a_workload(0, *rates, max_replicas=MOST)
    reservation = Reservation(DemandDistribution(points), promised, independent)
    found = reserve(workload, Target(target_s), reservation, limit=max(len(frontier), 2))
    assert frontier and {each.pattern.active for each in found} == set(frontier)

    uniforms = np.random.default_rng(seed).random((40_000, tiers if independent else 1))
    demands = np.interp(uniforms, *zip(*points, strict=True))
    for each in found:
        sampled = keeps(rates, target_s, each.pattern.active, demands).mean()
        assert promised <= each.probability <= sampled + 0.01
        assert independent or each.probability >= sampled - 0.01
        assert predict(each.peak, Target(target_s), each.pattern).meets_target


def test_with_failures_a_correlated_promise_is_the_size_for_its_quantile():
    demand, target = DemandDistribution(((0, 0), (1, 125))), Target(0.2, 0.95)
    found = reserve(a_workload(10, 60, 70, 80, failures=PAPER_FAILURES), target, Reservation(demand, 0.8))
    assert tuple(each.pattern for each in found) == derive_patterns(paper_workload(), target, 8).patterns


@pytest.mark.parametrize("target", [Target(0.3, 0.95), Target(0.15)])
def test_the_slack_is_the_longest_delay_that_keeps_the_target(target):
    workload, pattern = paper_workload(), Pattern((4, 3, 2), (0, 0, 1))
    slack = slack_s(workload, target, pattern)
    meets = [predict_delayed(workload, target, pattern, slack * x).meets_target for x in (0.999, 1.001, 99)]
    assert meets == [True, False, False]


def test_a_delay_shifts_the_whole_distribution():
    found = predict_delayed(a_workload(50, 60), Target(0.3, 0.5), all_active(1), 0.1)
    assert (found.mean_response_time_s, found.within_target) == pytest.approx((0.2, 1 - math.exp(-2)))
    assert slack_s(a_workload(50, 60), Target(availability=0.9), all_active(1)) == math.inf
