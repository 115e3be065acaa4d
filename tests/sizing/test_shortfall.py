import math
from dataclasses import replace

import pytest

from tests.sizing.builders import (
    PAPER_FAILURES,
    a_workload,
    all_active,
    meeting_patterns,
    paper_workload,
    random_case,
)
from tierwise_optimizer.sizing import (
    MAX_REPLICAS,
    Derived,
    Measure,
    Shortfall,
    Target,
    derive_patterns,
    predict,
)


def with_caps(workload, *caps):
    stations = (
        replace(station, max_replicas=cap) for station, cap in zip(workload.stations, caps, strict=True)
    )
    return replace(workload, stations=tuple(stations))


def test_service_time_alone_can_rule_out_a_percentile():
    best = pytest.approx(1 - math.exp(-1), abs=1e-3)
    derived = derive_patterns(a_workload(10, 10, failures=PAPER_FAILURES), Target(0.1, 0.95))
    assert derived == Derived((), Shortfall(Measure.WITHIN_TARGET, best, ()))


def test_service_time_alone_can_rule_out_a_mean():
    found = derive_patterns(a_workload(10, 10, 20), Target(0.1)).shortfall
    assert found == Shortfall(Measure.MEAN_RESPONSE_TIME, pytest.approx(0.15, rel=1e-3), ())


def test_only_the_cap_that_is_in_the_way_is_named():
    found = derive_patterns(with_caps(a_workload(100, 60, 60, 60), 50, 2, None), Target(0.08)).shortfall
    best = pytest.approx(1 / 58 + 1 / 10 + 1 / 59.99)
    assert found == Shortfall(Measure.MEAN_RESPONSE_TIME, best, ("tier-1",))


def test_caps_that_are_each_in_the_way_are_all_named():
    found = derive_patterns(with_caps(paper_workload(), 2, None, 2), Target(1, 0.9, 0.999)).shortfall
    assert found == Shortfall(Measure.AVAILABILITY, pytest.approx((48 / 49) ** 4), ("tier-0", "tier-2"))


@pytest.mark.parametrize(
    ("target", "measure"), [(Target(1, 0.9), Measure.WITHIN_TARGET), (Target(1), Measure.AVAILABILITY)]
)
def test_a_cap_below_the_load_serves_nothing(target, measure):
    found = derive_patterns(with_caps(paper_workload(), 1, None, 9), target).shortfall
    assert found == Shortfall(measure, 0, ("tier-0",))


def test_absurd_demand_meets_the_global_cap():
    found = derive_patterns(a_workload(1e308, 1e-3, visits=50, failures=PAPER_FAILURES), Target(1, 0.9))
    assert found == Derived((), Shortfall(Measure.WITHIN_TARGET, 0, ("tier-0",)))


def test_the_global_cap_decides_targets_a_hair_under_the_supremum():
    workload = a_workload(100, 60)
    at_cap = predict(workload, Target(0.05), all_active(MAX_REPLICAS)).within_target
    assert derive_patterns(workload, Target(0.05, at_cap - 1e-10)).patterns == (all_active(MAX_REPLICAS),)
    assert derive_patterns(workload, Target(0.05, at_cap + 1e-10)).shortfall.capped == ("tier-0",)


@pytest.mark.parametrize("seed", range(20))
def test_the_best_value_is_the_best_of_all_patterns(seed):
    workload, _ = random_case(seed, tiers=2, largest_cap=6)
    time_s = sum(station.visits / station.service_rate for station in workload.stations) * 0.3
    predictions = [predict(workload, Target(time_s), p) for p in meeting_patterns(workload, Target())]
    best_within = derive_patterns(workload, Target(time_s, 0.999)).shortfall.best
    best_mean_s = derive_patterns(workload, Target(time_s / 100)).shortfall.best
    assert best_within == pytest.approx(max(p.within_target for p in predictions), abs=1e-10)
    assert best_mean_s == pytest.approx(min(p.mean_response_time_s for p in predictions))
