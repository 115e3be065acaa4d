"""Fleets and their scores, against the failure chain and queueing formulas."""

import math

import pytest

from tierwise.replay.conditions import FAILOVER_S, Conditions
from tierwise.replay.fleet import Fleet
from tierwise.replay.scoring import Scorer
from tierwise.replay.trace import Trace
from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sizing import Failures, Station, Target, Workload, predict

WEB = Station("web", 60, active_weight=2, passive_weight=0.5)
TARGET = Target(0.1, 0.95)
FAILURES = Failures(40_000, 80_000, 8000)


def run(active, passive, seconds, station=WEB, seed=0):
    fleet = Fleet(station, FAILURES, Conditions(seed=seed), active, passive)
    fleet.advance(seconds)
    return fleet


def test_a_score_is_the_sum_of_its_queues_and_leaves_out_gaps():
    trace = Trace.of([0, 1800, 3600], [40, 100, math.nan], 1800, dated=False)
    fleet = Fleet(WEB, None, Conditions(startup_s=90), 1, 1)
    fleet.scale(1810, 2, 1)
    fleet.advance(5400)
    score = Scorer(trace, Workload(0, (WEB,)), TARGET).score([fleet])

    requests = 140 * 1800
    in_time = 40 * 1800 * (1 - math.exp(-20 * 0.1)) + 100 * 1700 * (1 - math.exp(-10 * 0.1))
    assert score.within_target == pytest.approx(in_time / requests)
    assert score.blocking == pytest.approx(100 * 100 / requests)
    assert score.mean_response_time_s == pytest.approx((72_000 / 20 + 170_000 / 10) / 242_000)
    assert score.cost == pytest.approx(2.5 + 2 * 1790 / 3600)
    assert (score.passive_cost, score.pods_started, score.missing_s) == (0.5, 1, 3600)


@pytest.mark.parametrize(
    ("target", "meets"),
    [(Target(0.051), True), (Target(0.049), False), (Target(0.1, 0.86), True), (Target(0.1, 0.87), False)],
)
def test_the_verdict_follows_the_kind_of_target(target, meets):
    scorer = Scorer(Trace.of([0], [40], 60, dated=False), Workload(0, (WEB,)), target)
    assert scorer.score([Fleet(WEB, None, Conditions(), 1, 0)]).meets_target is meets


@pytest.mark.parametrize(("availability", "meets"), [(None, False), (0.3, True)])
def test_a_mean_target_is_not_met_by_losing_most_requests(availability, meets):
    scorer = Scorer(
        Trace.of([0, 60], [40, 70], 60, dated=False), Workload(0, (WEB,)), Target(1, None, availability)
    )
    assert scorer.score([Fleet(WEB, None, Conditions(), 1, 0)]).meets_target is meets


@pytest.mark.parametrize("passive", [0, 1, 2])
def test_a_long_run_agrees_with_the_failure_chain(passive):
    seconds, stations = 6e7, (WEB, Station("app", 70))
    workload = Workload(100, stations, FAILURES)
    fleets = [run(3, passive, seconds, station) for station in stations]
    score = Scorer(Trace.of([0], [100], seconds, dated=False), workload, TARGET).score(fleets)

    expected = predict(workload, TARGET, Pattern((3, 3), (passive, passive)))
    assert score.within_target == pytest.approx(expected.within_target, abs=0.006)
    assert score.blocking == pytest.approx(expected.blocking, rel=0.2)


def test_a_passive_replica_takes_over_and_is_then_paid_for_as_active():
    changes = run(1, 1, 1e6).changes
    lost = next(index for index, change in enumerate(changes) if change.serving == 0)
    assert changes[lost + 1] == (changes[lost].at_s + FAILOVER_S, 1, 2, 0)


def test_every_scaler_meets_the_same_failures_and_the_seed_changes_them():
    def first_failure(since_s, seed=0):
        fleet = Fleet(WEB, FAILURES, Conditions(startup_s=0, seed=seed), 0, 0)
        fleet.scale(since_s, 1, 0)
        fleet.advance(2e6)
        return next(each.at_s for each in fleet.changes if each.at_s > 1e6 and not each.serving)

    assert first_failure(0) == first_failure(5e5) != first_failure(0, seed=1)


def test_serving_replicas_slow_each_other_by_their_overhead():
    web, trace = Station("web", 60, overhead=0.1), Trace.of([0, 60], [90, 90], 60, dated=False)
    score = Scorer(trace, Workload(0, (web,)), TARGET).score([Fleet(web, None, Conditions(), 3, 0)])
    assert score.mean_response_time_s == pytest.approx(1 / (60 * 0.8 - 30))
