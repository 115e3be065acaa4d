"""Small workloads, and the frontier by exhaustion."""

import itertools
import math
import random

import numpy as np

from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sizing import Balancing, Failures, Model, Station, Target, Workload
from tierwise_optimizer.sizing.assessment import Assessor

FORMULAS = (Model.MIXTURE, Model.MEAN_LOAD)
PAPER_FAILURES = Failures(active_mtbf_s=24 * 3600, passive_mtbf_s=48 * 3600, repair_s=1800)


def a_workload(
    arrival_rate, *rates, failures=None, model=Model.MIXTURE, balancing=Balancing.RANDOM, **station
):
    stations = tuple(Station(f"tier-{index}", rate, **station) for index, rate in enumerate(rates))
    return Workload(arrival_rate, stations, failures, model, balancing)


def paper_workload(model=Model.MIXTURE, **station):
    return a_workload(100, 60, 70, 80, failures=PAPER_FAILURES, model=model, **station)


def all_active(*counts):
    return Pattern(counts, (0,) * len(counts))


def weight(workload, pattern):
    tiers = zip(workload.stations, pattern.active, pattern.passive, strict=True)
    return sum(s.active_weight * active + s.passive_weight * passive for s, active, passive in tiers)


def random_case(seed, tiers=None, largest_cap=None):
    """A capped workload and a target that is often, not always, within reach."""
    rng = random.Random(seed)
    tiers = tiers or rng.choice([1, 2, 2, 3])
    largest_cap = largest_cap or {1: 30, 2: 10, 3: 6}[tiers]
    stations = []
    for index in range(tiers):
        visits, concurrency = rng.choice([0.2, 0.7, 1, 1, 1, 2.5]), rng.choice([1, 1, 4])
        cap = rng.randint(largest_cap // 2 + 1, largest_cap)
        stations.append(
            Station(
                f"tier-{index}",
                service_rate=100 * visits / concurrency / rng.uniform(0.3, cap / 2),
                concurrency=concurrency,
                visits=visits,
                min_replicas=rng.choice([1, 1, 2]),
                max_replicas=cap,
                active_weight=rng.uniform(0.5, 3),
                passive_weight=rng.uniform(0.1, 1),
            )
        )
    failures = rng.choice(
        [
            None,
            PAPER_FAILURES,
            PAPER_FAILURES,
            Failures(10, math.inf, 1),
            Failures(2, 50, 1),
            Failures(20, 5, 1),
        ]
    )
    workload = Workload(100, tuple(stations), failures, rng.choice(FORMULAS), rng.choice(list(Balancing)))
    service_s = sum(station.visits / station.service_rate for station in stations)
    availability = rng.choice([0.8, 0.97, 0.999])
    percentile = service_s * rng.uniform(3, 9), rng.choice([0.7, 0.9, 0.99])
    mean = service_s * rng.uniform(1, 2.2), None
    parts = rng.choice([percentile, mean, (None, None, availability), (*percentile, availability)])
    return workload, Target(*rng.choice([parts, parts, parts, (*mean, availability)]))


def meeting_patterns(workload, target):
    assessor = Assessor(workload, target, target.response_time_s)
    sizes = [
        [
            assessor.outcome(station, active, passive)
            for active in range(station.min_replicas, station.max_replicas + 1)
            for passive in range(station.max_replicas - active + 1)
        ]
        for station in workload.stations
    ]
    return [
        Pattern(tuple(tier.active for tier in outcomes), tuple(tier.passive for tier in outcomes))
        for outcomes in itertools.product(*sizes)
        if assessor.meets(outcomes)
    ]


def brute_force_frontier(workload, target):
    patterns = sorted(meeting_patterns(workload, target), key=lambda p: sum(p.active + p.passive))
    rows = np.array([pattern.active + pattern.passive for pattern in patterns])
    frontier = set()
    while len(rows):
        counts = rows[0].tolist()
        frontier.add(Pattern(tuple(counts[: len(counts) // 2]), tuple(counts[len(counts) // 2 :])))
        rows = rows[~(rows >= rows[0]).all(axis=1)]
    return frontier
