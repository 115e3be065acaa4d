import math
import random
from dataclasses import replace

import pytest
from scipy.special import gammainc, gammaincinv

from tests.sizing.builders import PAPER_FAILURES, a_workload, all_active, paper_workload, random_case
from tests.sizing.reference import served_paths, solved_chain, stages_within
from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sizing import (
    Balancing,
    Model,
    Prediction,
    Station,
    Target,
    Workload,
    predict,
    response_time_quantile,
)

ERROR = 1e-11


def within(workload, pattern, time_s):
    return predict(workload, Target(time_s), pattern).within_target


@pytest.mark.parametrize(
    ("active", "passive", "blocking", "mean_load", "mixture"),
    [
        ((3, 3, 2), (0, 0, 0), 0.042764, 0.896051, 0.885471),
        ((3, 3, 2), (0, 0, 1), 0.003498, 0.932807, 0.921793),
        ((4, 3, 2), (0, 0, 0), 0.041615, 0.920556, 0.917359),
        ((4, 3, 2), (0, 0, 1), 0.002302, 0.958316, 0.954988),
        ((3, 3, 3), (0, 0, 1), 0.002493, 0.959278, 0.948439),
    ],
)
def test_the_papers_patterns_come_out_to_six_digits(active, passive, blocking, mean_load, mixture):
    for model, expected in [(Model.MEAN_LOAD, mean_load), (Model.MIXTURE, mixture)]:
        found = predict(paper_workload(model), Target(0.2, 0.95), Pattern(active, passive))
        assert (round(found.blocking, 6), round(found.within_target, 6)) == (blocking, expected)
        assert found.meets_target == (expected >= 0.95)


@pytest.mark.parametrize("seed", range(40))
def test_predictions_equal_matrix_exponentials(seed):
    workload = replace(random_case(seed, tiers=2, largest_cap=6)[0], model=Model.MIXTURE)
    rng = random.Random(seed)
    pattern = Pattern((rng.randint(3, 5), rng.randint(3, 5)), (rng.randint(0, 2), rng.randint(0, 2)))
    paths = list(served_paths(workload, pattern))
    served = sum(chance for chance, _ in paths)
    mean_s = sum(chance / rate for chance, rates in paths for rate in rates) / served
    time_s = mean_s * rng.choice([0.1, 1, 5])

    found = predict(workload, Target(time_s), pattern)

    assert found.blocking == pytest.approx(1 - served, abs=ERROR)
    assert found.mean_response_time_s == pytest.approx(mean_s)
    expected = sum(chance * stages_within(rates, time_s) for chance, rates in paths)
    assert found.within_target == pytest.approx(expected, abs=ERROR)


@pytest.mark.parametrize(("tiers", "visits"), [(1, 1), (12, 1), (40, 1), (1, 30), (3, 300), (1, 100_000)])
def test_equal_rates_give_the_erlang_distribution(tiers, visits):
    workload, stages = a_workload(0, *[50] * tiers, visits=visits), tiers * visits
    quantiles = [gammaincinv(stages, fraction) for fraction in (1e-6, 0.1, 0.5, 0.99, 0.99999)]
    for time in quantiles + [stages * factor for factor in (1e-9, 0.2, 0.33, 0.7, 1.2, 1.5, 2, 3, 9, 1e9)]:
        found = within(workload, all_active(*[1] * tiers), time / 50)
        assert found == pytest.approx(gammainc(stages, time), abs=ERROR + 1e-12 * stages)


@pytest.mark.parametrize("time_s", [1e-9, 1e-7, 1e-3, 10, 1200])
def test_rates_may_differ_by_ten_orders_of_magnitude(time_s):
    slow, fast = 0.01, 1e8
    expected = 1 - (fast * math.exp(-slow * time_s) - slow * math.exp(-fast * time_s)) / (fast - slow)
    assert within(a_workload(0, slow, fast), all_active(1, 1), time_s) == pytest.approx(expected, abs=ERROR)


def test_a_barely_stable_queue_has_its_long_tail():
    spare = 2**-30
    found = within(a_workload(1 - spare, 1), all_active(1), 3 / spare)
    assert found == pytest.approx(1 - math.exp(-3), abs=ERROR)


def test_a_queue_at_exactly_full_load_is_blocked_despite_rounding():
    assert predict(a_workload(100, 29, visits=0.29), Target(), all_active(1)).blocking == pytest.approx(0.29)


@pytest.mark.parametrize("pattern", [all_active(1, 9), all_active(0, 9), Pattern((0, 9), (5, 0))])
@pytest.mark.parametrize("failures", [None, PAPER_FAILURES])
def test_an_overloaded_tier_serves_nothing(pattern, failures):
    found = predict(a_workload(100, 60, 70, failures=failures), Target(1.0), pattern)
    assert found == Prediction(blocking=1, within_target=0, mean_response_time_s=None, meets_target=False)


def test_an_overloaded_tier_misses_the_target_however_few_requests_visit_it():
    found = predict(a_workload(1000, 1, visits=0.01), Target(1.0, 0.9), all_active(1))
    assert found.within_target == pytest.approx(0.99)
    assert not found.meets_target


def test_a_tier_with_no_visits_has_no_effect():
    plain = paper_workload()
    extended = replace(plain, stations=(*plain.stations, Station("cron", 1e-3, visits=0)))
    target = Target(0.2, 0.8)
    assert predict(extended, target, all_active(3, 3, 2, 0)) == predict(plain, target, all_active(3, 3, 2))


def test_a_million_replicas_leave_only_the_service_time():
    workload = a_workload(100, 60, failures=PAPER_FAILURES, balancing=Balancing.SHARED_QUEUE, concurrency=64)
    assert within(workload, Pattern((10**6,), (10**6,)), 0.05) == pytest.approx(1 - math.exp(-3), abs=ERROR)


def test_mean_load_runs_a_replicas_workers_at_its_average_load():
    chain = solved_chain(4, 0, PAPER_FAILURES)
    load = sum(chain[up] * 100 / up for up in (2, 3, 4)) / chain[2:].sum()
    workload = a_workload(100, 20, concurrency=3, failures=PAPER_FAILURES, model=Model.MEAN_LOAD)
    expected = chain[2:].sum() * within(a_workload(load, 20, concurrency=3), all_active(1), 0.1)
    assert within(workload, all_active(4), 0.1) == pytest.approx(expected, abs=ERROR)


def test_mean_load_on_a_shared_queue_lies_between_the_neighbouring_whole_sizes():
    steady = a_workload(100, 30, balancing=Balancing.SHARED_QUEUE)
    failing = replace(steady, failures=PAPER_FAILURES, model=Model.MEAN_LOAD)
    five, mean_load, six = (
        predict(workload, Target(), all_active(size)).mean_response_time_s
        for workload, size in [(steady, 5), (failing, 6), (steady, 6)]
    )
    assert six < mean_load < (five + six) / 2


def test_a_mean_that_is_met_exactly_is_met():
    assert predict(a_workload(50, 60), Target(0.1), all_active(1)).meets_target


@pytest.mark.parametrize("fraction", [1e-3, 0.5, 0.99999])
def test_the_quantile_of_one_queue_is_exponential(fraction):
    found = response_time_quantile(a_workload(50, 60), all_active(1), fraction)
    assert found == pytest.approx(-math.log1p(-fraction) / 10, rel=1e-6)


def test_the_quantile_counts_blocked_requests_as_misses():
    workload, pattern = paper_workload(), all_active(3, 3, 2)
    assert response_time_quantile(workload, pattern, 0.885471) == pytest.approx(0.2, rel=1e-5)
    assert response_time_quantile(workload, pattern, 0.96) is None


def test_the_quantile_is_zero_when_enough_requests_visit_no_tier():
    assert response_time_quantile(Workload(1, (Station("web", 9, visits=0.1),)), all_active(1), 0.8) == 0
