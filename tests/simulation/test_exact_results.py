"""The simulator beside queueing theory, and the formulas beside the simulator."""

import math
from dataclasses import replace

import pytest

from tests.simulation.builders import CACHED, CACHED_SQUARE, CONSTANT, EXPONENTIAL, lognormal, simulated
from tests.simulation.plain import plain_response_times
from tests.sizing.builders import PAPER_FAILURES, a_workload, all_active, paper_workload, random_case
from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sizing import Balancing, Failures, Model, Target, predict, response_time_quantile
from tierwise_optimizer.sizing.simulated import simulate, simulate_quantile
from tierwise_optimizer.sizing.tier_model import least_stable_replicas

SHARED = Balancing.SHARED_QUEUE


def run(workload, pattern, deadline_s=None, effort=1):
    return simulate(workload, Target(deadline_s, deadline_s and 0.9), pattern, 0, effort)


def assert_agrees(interval, exact, *, widest):
    """Within twice the interval, which chance would all but never miss, and that no wider than given."""
    assert interval.high - interval.low <= widest * exact
    assert 2 * interval.low - interval.value <= exact <= 2 * interval.high - interval.value


@pytest.mark.parametrize(("servers", "load"), [(1, 0.8), (3, 2.5), (40, 36), (500, 480)])
def test_a_shared_queue_is_the_mmk_queue(servers, load):
    erlang_b = 1
    for count in range(1, servers + 1):
        erlang_b = load * erlang_b / (count + load * erlang_b)
    waiting, spare = erlang_b / (1 - load / servers * (1 - erlang_b)), servers - load
    late = (1 - waiting) * math.exp(-3) + waiting * (spare * math.exp(-3) - math.exp(-3 * spare)) / (
        spare - 1
    )

    found = run(simulated(EXPONENTIAL, load, 1, balancing=SHARED), all_active(servers), 3)
    assert_agrees(found.mean_response_time_s, 1 + waiting / spare, widest=0.04)
    assert_agrees(found.within_target, 1 - late, widest=0.02)


@pytest.mark.parametrize("replicas", [1, 5, 2000])
@pytest.mark.parametrize(
    ("service_time", "square"),
    [(CONSTANT, 1), (lognormal(0.5), 1.25), (lognormal(2), 5), (CACHED, CACHED_SQUARE)],
)
def test_the_mean_is_pollaczek_and_khinchines(service_time, square, replicas):
    found = run(simulated(service_time, 70 * replicas, 100), all_active(replicas))
    assert_agrees(found.mean_response_time_s, (1 + 0.7 * square / (2 * 0.3)) / 100, widest=0.1)


@pytest.mark.parametrize("wait", [0, 0.5, 2, 6.5])
def test_waits_with_constant_service_follow_erlangs_md1_distribution(wait):
    terms = (
        (0.8 * (k - wait)) ** k / math.factorial(k) * math.exp(0.8 * (wait - k)) for k in range(int(wait) + 1)
    )
    found = run(simulated(CONSTANT, 0.8, 1), all_active(1), 1 + wait)
    assert_agrees(found.within_target, 0.2 * sum(terms), widest=0.02)


def test_in_a_line_of_constant_tiers_only_the_slowest_makes_requests_wait():
    # Friedman's reduction. Tiers taken one by one, each with Poisson arrivals, would give 76 ms.
    found = run(simulated(CONSTANT, 80, 110, 100, 105), all_active(1, 1, 1))
    assert_agrees(found.mean_response_time_s, 1 / 110 + 1 / 100 + 1 / 105 + 0.02, widest=0.02)


def test_a_queue_that_no_run_can_outlast_is_in_its_steady_state():
    found = run(simulated(EXPONENTIAL, 100, 100.001, 125), all_active(1, 1))
    assert_agrees(found.mean_response_time_s, 1000.04, widest=0.25)


@pytest.mark.parametrize(
    ("workload", "pattern"),
    [
        (simulated(lognormal(1.5), 100, 60, 70, 80), all_active(3, 3, 2)),
        (simulated(lognormal(1.5), 100, 5, 9, concurrency=4, balancing=SHARED), all_active(7, 4)),
        (simulated(CONSTANT, 100, 100, 150, visits=1.5), all_active(2, 2)),
        (simulated(CACHED, 100, 9, 20, concurrency=3, visits=0.6), all_active(4, 2)),
    ],
)
def test_networks_with_no_formula_match_a_plain_simulation(workload, pattern):
    times = plain_response_times(workload, pattern, 120_000)
    deadline_s = 2 * times.mean()
    found = run(workload, pattern, deadline_s)
    assert found.mean_response_time_s.value == pytest.approx(times.mean(), rel=0.04)
    assert found.within_target.value == pytest.approx((times <= deadline_s).mean(), abs=0.01)


@pytest.mark.parametrize(
    "pattern",
    [
        all_active(3, 3, 2),
        Pattern((3, 3, 2), (0, 0, 1)),
        all_active(4, 3, 2),
        Pattern((4, 3, 2), (0, 0, 1)),
        Pattern((3, 3, 3), (0, 0, 1)),
    ],
)
def test_the_mixture_holds_for_the_papers_patterns(pattern):
    expected = predict(paper_workload(), Target(0.2, 0.9), pattern)
    found = run(paper_workload(), pattern, 0.2)
    assert found.blocking == expected.blocking
    assert found.within_target.value == pytest.approx(expected.within_target, abs=0.003)
    assert_agrees(found.mean_response_time_s, expected.mean_response_time_s, widest=0.02)


def test_simulation_shows_the_mean_load_formula_to_be_optimistic():
    pattern, target = Pattern((3, 3, 3), (0, 0, 1)), Target(0.2, 0.95)
    assert predict(paper_workload(Model.MEAN_LOAD), target, pattern).meets_target
    assert not simulate(paper_workload(), target, pattern, 0, 2).may_meet_target


@pytest.mark.parametrize("seed", range(20))
def test_the_mixture_holds_for_random_services(seed):
    workload = replace(random_case(seed)[0], model=Model.MIXTURE)
    active = tuple(least_stable_replicas(workload, station) + 1 for station in workload.stations)
    pattern = Pattern(active, (seed % 2,) * len(active))
    deadline_s = 2 * predict(workload, Target(), pattern).mean_response_time_s
    expected, found = predict(workload, Target(deadline_s), pattern), run(workload, pattern, deadline_s, 0.3)
    # The mean is exact. The share is not, since a request's times in the tiers are not quite independent.
    assert_agrees(found.mean_response_time_s, expected.mean_response_time_s, widest=0.5)
    assert found.within_target.value == pytest.approx(expected.within_target, abs=0.02)


def test_the_mixture_holds_for_twelve_tiers_of_a_thousand_replicas():
    workload = a_workload(10_000, *range(12, 24), failures=PAPER_FAILURES)
    pattern = all_active(*(14_000 // rate for rate in range(12, 24)))
    expected, found = predict(workload, Target(4), pattern), run(workload, pattern, 4)
    assert_agrees(found.mean_response_time_s, expected.mean_response_time_s, widest=0.02)
    assert_agrees(found.within_target, expected.within_target, widest=0.02)


def test_a_failure_state_of_one_in_a_million_counts_in_full():
    # With one of two replicas down, the other is all but overloaded, and that state makes most of the mean.
    workload = a_workload(100, 100.00001, failures=Failures(2e6, 2e6, 1))
    expected = predict(workload, Target(), all_active(2)).mean_response_time_s
    assert expected > 5 * 0.02
    assert_agrees(run(workload, all_active(2)).mean_response_time_s, expected, widest=0.2)


def test_the_time_at_a_percentile_is_the_mixtures():
    workload, pattern = a_workload(100, 60, failures=PAPER_FAILURES), all_active(3)
    found = simulate_quantile(workload, pattern, 0.95, 0, 1, None)
    assert_agrees(found, response_time_quantile(workload, pattern, 0.95), widest=0.04)
    assert simulate_quantile(workload, pattern, 0.9999, 0, 1, None) is None
