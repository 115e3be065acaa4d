"""Whether the intervals hold the truth as often as they say."""

import numpy as np
import pytest

from tests.simulation.builders import CONSTANT, EXPONENTIAL, lognormal, simulated
from tests.sizing.builders import PAPER_FAILURES, all_active
from tierwise_optimizer.simulation.intervals import stratified_mean
from tierwise_optimizer.simulation.strata import stratify
from tierwise_optimizer.sizing import Failures, Model, Target, Workload, predict
from tierwise_optimizer.sizing.simulated import simulate

SEEDS = range(100)


def assert_covers(intervals, truth):
    """A 95% interval fails this for one set of seeds in a hundred, and an 80% one for nearly all."""
    assert sum(not each.low <= truth <= each.high for each in intervals) <= 0.1 * len(intervals)


@pytest.mark.parametrize(
    ("workload", "replicas", "target"),
    [
        (simulated(EXPONENTIAL, 80, 100), 1, Target(0.15, 0.95)),
        (simulated(EXPONENTIAL, 100, 60, failures=PAPER_FAILURES), 3, Target(0.15, 0.95)),
        (simulated(EXPONENTIAL, 100, 50.05, failures=PAPER_FAILURES), 3, Target(0.3, 0.9)),
        (simulated(EXPONENTIAL, 100, 12, visits=0.2, failures=Failures(10, 10, 1)), 3, Target(0.5, 0.8)),
        (simulated(EXPONENTIAL, 60, 100), 1, Target(0.28)),
    ],
    ids=["one queue", "failures", "a nearly full state", "bypassed outages", "hardly any late request"],
)
def test_intervals_cover_the_exact_figures(workload, replicas, target):
    # For one tier that is visited at most once, the formulas are exact.
    formulas = Workload(workload.arrival_rate, workload.stations, workload.failures, Model.MIXTURE)
    exact = predict(formulas, target, all_active(replicas))
    found = [simulate(workload, target, all_active(replicas), seed, 0.1) for seed in SEEDS]
    assert_covers([each.within_target for each in found], exact.within_target)
    assert_covers([each.mean_response_time_s for each in found], exact.mean_response_time_s)


@pytest.mark.parametrize("variation", [2, 8])
def test_intervals_cover_the_mean_of_a_heavy_tail(variation):
    workload = simulated(lognormal(variation), 0.6, 1)
    found = [simulate(workload, Target(), all_active(1), seed, 0.1).mean_response_time_s for seed in SEEDS]
    assert_covers(found, 1 + 0.6 * (1 + variation**2) / (2 * 0.4))


def test_the_upper_end_holds_for_rare_large_outcomes():
    rng = np.random.default_rng(1)
    samples = (rng.exponential(size=100) * (rng.random(100) < 0.1) for _ in range(1000))
    assert sum(stratified_mean([1.0], [each]).high < 0.1 for each in samples) <= 35


def test_four_times_the_effort_halves_an_interval():
    found = (
        simulate(simulated(CONSTANT, 80, 100), Target(), all_active(1), 0, effort) for effort in (0.5, 2)
    )
    short, long = (each.mean_response_time_s.high - each.mean_response_time_s.low for each in found)
    assert short / long == pytest.approx(2, rel=0.15)


def test_seeing_no_late_request_proves_no_extreme_percentile():
    found = simulate(simulated(EXPONENTIAL, 10, 100), Target(1, 1 - 1e-9), all_active(1), 0, 0.1)
    assert (found.within_target.value, found.meets_target, found.may_meet_target) == (1, False, True)


def test_patterns_meet_the_same_requests():
    workload = simulated(EXPONENTIAL, 10, 100, 100)

    def mean_s(replicas, seed):
        return simulate(workload, Target(), all_active(1, replicas), seed, 0.1).mean_response_time_s.value

    means = np.array([[mean_s(replicas, seed) for replicas in (3, 4)] for seed in range(12)])
    assert np.std(means[:, 0] - means[:, 1]) < np.std(means[:, 0]) / 2


@pytest.mark.parametrize("seed", range(5))
def test_strata_hold_every_failure_state_once(seed):
    rng = np.random.default_rng(seed)
    chances = [rng.dirichlet([0.3] * states) for states in (1, 4, 6, 3)]
    strata = stratify(chances, [np.sort(rng.lognormal(0, 3, len(each))) for each in chances], 12)
    joint, held = np.einsum("a,b,c,d", *chances), np.zeros((1, 4, 6, 3))
    for stratum in strata:
        box = tuple(slice(*span) for span in stratum.ranges)
        held[box] += 1
        assert stratum.chance == pytest.approx(joint[box].sum())
    assert 1 < len(strata) <= 12 and (held == 1).all()
