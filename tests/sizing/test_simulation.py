"""The formulas beside requests that really queue, and replicas that really fail."""

import heapq
import random

import numpy as np
import pytest

from tests.sizing.builders import a_workload, all_active
from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sizing import Balancing, Failures, Target, predict


def simulated_response_times(workload, pattern, requests, rng):
    entered = np.cumsum([rng.expovariate(workload.arrival_rate) for _ in range(requests)])
    clock = entered.tolist()
    for station, replicas in zip(workload.stations, pattern.active, strict=True):
        count = 1 if workload.balancing == Balancing.SHARED_QUEUE else replicas
        queues = [[0.0] * (station.concurrency * replicas // count) for _ in range(count)]
        for request in np.argsort(clock).tolist():
            free_at = rng.choice(queues)
            clock[request] = max(clock[request], free_at[0]) + rng.expovariate(station.service_rate)
            heapq.heapreplace(free_at, clock[request])
    return np.array(clock) - entered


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


@pytest.mark.parametrize("balancing", Balancing)
@pytest.mark.parametrize(("concurrency", "rates"), [(1, (60, 70, 80)), (3, (16, 18, 25))])
def test_response_times_match_simulated_queues(balancing, concurrency, rates):
    workload, pattern = (
        a_workload(100, *rates, concurrency=concurrency, balancing=balancing),
        all_active(3, 3, 2),
    )
    times = simulated_response_times(workload, pattern, 150_000, random.Random(1))
    found = predict(workload, Target(float(np.quantile(times, 0.9))), pattern)
    assert found.within_target == pytest.approx(0.9, abs=0.01)
    assert found.mean_response_time_s == pytest.approx(times.mean(), rel=0.02)


def test_blocking_matches_simulated_failures():
    failures = Failures(3, 8, 1)
    found = predict(a_workload(100, 40, failures=failures), Target(), Pattern((4,), (1,)))
    expected = simulated_time_short_of(3, 4, 1, failures, 200_000, random.Random(1))
    assert found.blocking == pytest.approx(expected, rel=0.04)
