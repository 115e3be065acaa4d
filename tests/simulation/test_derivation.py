"""Patterns under the model Simulation."""

import itertools
import math
import signal
from dataclasses import replace

import pytest

from tests.simulation.builders import CACHED, CONSTANT, EXPONENTIAL, lognormal, simulated
from tests.sizing.builders import PAPER_FAILURES, a_workload, all_active, paper_workload, random_case, weight
from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sizing import (
    Balancing,
    Distribution,
    Measure,
    Model,
    ServiceTime,
    Station,
    Target,
    Workload,
    derive_patterns,
    predict,
    response_time_quantile,
)
from tierwise_optimizer.sizing.simulated import simulate, simulate_as_model


def test_the_papers_service_gets_a_choice_that_is_safe_by_the_formulas_too():
    target = Target(0.2, 0.95)
    patterns = derive_patterns(paper_workload(Model.SIMULATION), target).patterns
    assert Pattern((4, 3, 2), (0, 0, 1)) in patterns[:2] and 3 <= len(patterns) <= 8
    assert any(not any(pattern.passive) for pattern in patterns)
    for pattern in patterns:
        assert simulate_as_model(paper_workload(Model.SIMULATION), target, pattern).within_target.low >= 0.95
        assert predict(paper_workload(), target, pattern).meets_target
    for one, other in itertools.permutations(patterns, 2):
        assert any(a > b for a, b in zip(one.active + one.passive, other.active + other.passive, strict=True))


def test_a_pattern_that_is_too_close_to_tell_misses_the_target():
    workload, pattern = simulated(EXPONENTIAL, 50, 100), all_active(1)
    estimate_s = predict(workload, Target(), pattern).mean_response_time_s
    assert not predict(workload, Target(estimate_s * 1.0001), pattern).meets_target
    assert predict(workload, Target(estimate_s * 1.02), pattern).meets_target


@pytest.mark.parametrize(
    ("service_time", "replicas"), [(CONSTANT, 15), (EXPONENTIAL, 20), (lognormal(2), 34)]
)
def test_a_mean_target_gets_the_size_that_pollaczek_and_khinchine_ask_for(service_time, replicas):
    # The wait is 10 / (replicas - 10) times (1 + variance) / 2 service times, and may be 1.07.
    derived = derive_patterns(simulated(service_time, 1000, 100), Target(0.0207))
    assert derived.patterns == (all_active(replicas),)


def test_the_cheapest_pattern_is_the_cheapest_that_passes():
    workload, target = simulated(CACHED, 100, 60, 90, max_replicas=7), Target(0.2, 0.9)
    cheapest = derive_patterns(workload, target).patterns[0]
    total = sum(cheapest.active) - 1
    cheaper = [all_active(first, total - first) for first in range(2, total - 1)]
    assert predict(workload, target, cheapest).meets_target and cheaper
    assert not any(predict(workload, target, pattern).meets_target for pattern in cheaper)


@pytest.mark.parametrize("seed", [1, 3, 4, 5, 9, 12, 16, 18])
def test_exponential_services_cost_what_the_formulas_say(seed):
    workload, target = random_case(seed)
    expected, found = (
        derive_patterns(replace(workload, model=model), target).patterns
        for model in (Model.MIXTURE, Model.SIMULATION)
    )
    assert weight(workload, found[0]) == pytest.approx(weight(workload, expected[0]))
    assert all(
        predict(replace(workload, model=Model.SIMULATION), target, each).meets_target for each in found
    )


def test_a_deadline_just_above_constant_service_is_met_by_hardly_ever_waiting():
    # A request is late if it finds its replica busy with over 1% to go, so utilisation may be 5.05%.
    (pattern,) = derive_patterns(simulated(CONSTANT, 1000, 100), Target(0.0101, 0.95)).patterns
    assert 198 <= pattern.active[0] <= 202


def test_a_large_service_is_sized_close_to_the_formulas():
    workload = a_workload(10_000, 40, 50, failures=PAPER_FAILURES)
    expected, found = (
        derive_patterns(replace(workload, model=model), Target(0.2, 0.9)).patterns
        for model in (Model.MIXTURE, Model.SIMULATION)
    )
    assert all(1 <= weight(workload, each) / weight(workload, expected[0]) < 1.05 for each in found)


def test_an_availability_needs_no_margin_and_does_not_depend_on_service_times():
    target = Target(availability=0.999)
    found = derive_patterns(simulated(CONSTANT, 100, 60, failures=PAPER_FAILURES), target)
    assert found == derive_patterns(a_workload(100, 60, failures=PAPER_FAILURES), target)


def test_a_tail_that_is_too_long_names_no_tier():
    found = derive_patterns(simulated(lognormal(2), 100, 100), Target(0.05, 0.99)).shortfall
    sigma = math.sqrt(math.log(5))
    assert (found.measure, found.capped) == (Measure.WITHIN_TARGET, ())
    assert found.best == pytest.approx((1 + math.erf(1.5 * sigma / math.sqrt(2))) / 2, abs=0.001)


def test_a_cap_that_is_in_the_way_is_named():
    stations = (Station("web", 100, service_time=CONSTANT), Station("db", 125, max_replicas=1))
    found = derive_patterns(Workload(100, stations, model=Model.SIMULATION), Target(0.04)).shortfall
    assert (found.measure, found.capped) == (Measure.MEAN_RESPONSE_TIME, ("db",))
    assert found.best == pytest.approx(0.01 + 0.04, rel=0.03)


def test_a_cap_that_loses_requests_is_a_shortfall_in_availability():
    workload = simulated(CONSTANT, 50, 100, failures=PAPER_FAILURES, max_replicas=1)
    found = derive_patterns(workload, Target(1, availability=0.99)).shortfall
    assert (found.measure, found.best, found.capped) == (
        Measure.AVAILABILITY,
        pytest.approx(48 / 49),
        ("tier-0",),
    )


@pytest.mark.parametrize("balancing", Balancing)
def test_with_no_demand_constant_service_times_just_add_up(balancing):
    workload, target = simulated(CONSTANT, 0, 10, 10, visits=3, balancing=balancing), Target(0.6, 0.999)
    assert derive_patterns(workload, target).patterns == (all_active(1, 1),)
    assert predict(workload, target, all_active(1, 1)).mean_response_time_s == pytest.approx(0.6)
    assert response_time_quantile(workload, all_active(1, 1), 0.5) == pytest.approx(0.6)


def test_tiers_that_nobody_visits_get_their_minimum_and_take_no_time():
    workload = simulated(CONSTANT, 100, 1, visits=0, min_replicas=2)
    assert derive_patterns(workload, Target(0.1, 0.9)).patterns == (all_active(2),)
    assert predict(workload, Target(0.1, 0.9), all_active(2)).mean_response_time_s == 0


@pytest.mark.parametrize(("visits", "blocking"), [(1, 1), (0.25, 0.25)])
def test_an_overloaded_tier_blocks_its_visitors_and_misses_any_target(visits, blocking):
    found = predict(simulated(CONSTANT, 100, 10, visits=visits), Target(1, 0.5), all_active(1))
    assert (found.blocking, found.within_target) == pytest.approx((blocking, 1 - blocking))
    assert not found.meets_target


def test_a_signal_interrupts_a_long_simulation():
    def give_up(*_):
        raise InterruptedError

    before = signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
    try:
        with pytest.raises(InterruptedError):
            simulate(simulated(CONSTANT, 50, 100), Target(), all_active(1), 0, 100)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: ServiceTime("Weibull"), "distribution"),
        (lambda: ServiceTime(Distribution.LOGNORMAL), "variation"),
        (lambda: lognormal(math.nan), "variation"),
        (lambda: ServiceTime(samples=(1,)), "samples"),
        (lambda: ServiceTime(Distribution.EMPIRICAL, samples=(1, 0)), "samples"),
        (lambda: a_workload(1, 2, service_time=CONSTANT), "needs the model Simulation"),
    ],
)
def test_bad_values_are_refused_by_name(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
