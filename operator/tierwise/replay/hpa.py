"""The HorizontalPodAutoscaler on CPU utilisation, with the default behaviour of autoscaling/v2.

A replica is taken to use its whole request when all its workers are busy, and never more.
"""

import math
from collections import deque
from dataclasses import dataclass

from tierwise.replay.conditions import TICK_S, Conditions
from tierwise.replay.fleet import Fleet
from tierwise_optimizer.queueing.arrays import Floats
from tierwise_optimizer.sizing import Failures, Station

_TOLERANCE = 0.1
_MOST_ADDED_PODS = 4


@dataclass(frozen=True)
class Hpa:
    utilization_percent: int
    stabilization_s: float = 300.0

    def recommend(self, replicas: int, measured_pods: int, utilization: float) -> int:
        """`utilization` is the mean of the measured pods. The others are unready, or not ready for long."""
        if not measured_pods:
            return replicas
        ratio, pods = self._ratio(utilization), measured_pods
        if ratio > 1 and measured_pods < replicas:
            # Before it scales up, it counts the other pods as idle.
            ratio, pods = max(1.0, self._ratio(utilization * measured_pods / replicas)), replicas
        return replicas if 1 - _TOLERANCE <= ratio <= 1 + _TOLERANCE else math.ceil(ratio * pods)

    def _ratio(self, utilization: float) -> float:
        return math.floor(utilization * 100 + 1e-9) / self.utilization_percent

    def run(
        self, station: Station, failures: Failures | None, conditions: Conditions, rates: Floats, first: float
    ) -> Fleet:
        """`rates` has the service's mean demand in each tick. It starts settled at the demand `first`."""
        busy_per_request = station.visits / (station.service_rate * station.concurrency)
        replicas = _bounded(station, math.ceil(first * busy_per_request * 100 / self.utilization_percent))
        fleet = Fleet(station, failures, conditions, replicas, 0)
        window, age_s = conditions.window_s // TICK_S, conditions.window_s + conditions.lag_s
        history = [min(1.0, first * busy_per_request / replicas / station.efficiency(replicas))] * (
            age_s // TICK_S
        )
        # Times and recommendations that may yet be the window's highest, so the latter descend.
        highest = deque([(0, replicas)])
        for tick, busy in enumerate((rates * busy_per_request).tolist()):
            now_s = tick * TICK_S
            fleet.advance(now_s)
            utilization = sum(history[tick : tick + window]) / window
            if not math.isnan(utilization):
                wanted = self.recommend(replicas, fleet.ready_since(now_s - age_s), utilization)
                while highest and highest[-1][1] <= wanted:
                    highest.pop()
                while highest and highest[0][0] <= now_s - self.stabilization_s:
                    highest.popleft()
                highest.append((now_s, wanted))
                if wanted > replicas:
                    wanted = min(wanted, max(2 * replicas, replicas + _MOST_ADDED_PODS))
                else:
                    wanted = min(replicas, highest[0][1])
                if wanted != replicas and (wanted := _bounded(station, wanted)) != replicas:
                    replicas = wanted
                    fleet.scale(now_s, replicas, 0)
            capacity = fleet.serving * station.efficiency(fleet.serving)
            history.append(1.0 if busy >= capacity else busy / capacity)
        fleet.advance(len(rates) * TICK_S)
        return fleet


def _bounded(station: Station, replicas: int) -> int:
    return min(max(replicas, station.min_replicas), station.most_active)
