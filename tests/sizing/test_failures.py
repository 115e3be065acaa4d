"""The failure chain beside replicas that really fail."""

import random

import pytest

from tests.sizing.builders import a_workload
from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sizing import Failures, Target, predict


def simulated_time_short_of(needed, active, passive, failures, events, rng):
    serving, spare, short_s, total_s = active, passive, 0.0, 0.0
    for _ in range(events):
        failed = active + passive - serving - spare
        rates = [
            serving / failures.active_mtbf_s,
            spare / failures.passive_mtbf_s,
            failed / failures.repair_s,
        ]
        elapsed_s = rng.expovariate(sum(rates))
        total_s += elapsed_s
        short_s += elapsed_s * (serving < needed)
        [event] = rng.choices(["active fails", "passive fails", "repair"], rates)
        if event == "repair":
            serving, spare = (serving + 1, spare) if serving < active else (serving, spare + 1)
        else:
            serving, spare = (serving, spare - 1) if spare else (serving - 1, spare)
    return short_s / total_s


def test_blocking_matches_simulated_failures():
    failures = Failures(3, 8, 1)
    found = predict(a_workload(100, 40, failures=failures), Target(), Pattern((4,), (1,)))
    expected = simulated_time_short_of(3, 4, 1, failures, 200_000, random.Random(1))
    assert found.blocking == pytest.approx(expected, rel=0.04)
