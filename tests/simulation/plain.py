"""A simulator with no tricks: one event list, one long run from empty queues, and no failures."""

import heapq
import math
import random

import numpy as np

from tierwise_optimizer.sizing import Balancing, Distribution


def a_service_time(shape, rng):
    match shape.distribution:
        case Distribution.EXPONENTIAL:
            return rng.expovariate(1)
        case Distribution.LOGNORMAL:
            variance = math.log(1 + shape.variation**2)
            return rng.lognormvariate(-variance / 2, math.sqrt(variance))
        case Distribution.CONSTANT:
            return 1
        case Distribution.EMPIRICAL:
            return rng.choice(shape.samples) * len(shape.samples) / sum(shape.samples)


def plain_response_times(workload, pattern, requests, seed=1):
    """Without the first and the last twentieth, which meet less company."""
    rng = random.Random(seed)
    tiers = []
    for station, replicas in zip(workload.stations, pattern.active, strict=True):
        count = 1 if workload.balancing == Balancing.SHARED_QUEUE else replicas
        tiers.append([[0.0] * (station.concurrency * replicas // count) for _ in range(count)])

    def a_route():
        for station, queues in zip(workload.stations, tiers, strict=True):
            for _ in range(int(station.visits + rng.random())):
                yield station, rng.choice(queues)

    entered = np.cumsum([rng.expovariate(workload.arrival_rate) for _ in range(requests)]).tolist()
    events, times = [(entered[0], 0, a_route())], np.zeros(requests)
    while events:
        now, request, route = heapq.heappop(events)
        if now == entered[request] and request + 1 < requests:
            heapq.heappush(events, (entered[request + 1], request + 1, a_route()))
        station, free_at = next(route, (None, None))
        if station is None:
            times[request] = now - entered[request]
        else:
            end = max(now, free_at[0]) + a_service_time(station.service_time, rng) / station.service_rate
            heapq.heapreplace(free_at, end)
            heapq.heappush(events, (end, request, route))
    return times[requests // 20 : -requests // 20]
