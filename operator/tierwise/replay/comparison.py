"""One service and one trace, under each scaler."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tierwise.api.demand import Demand
from tierwise.api.service import MultiTierService
from tierwise.decision.engine import Engine
from tierwise.replay.conditions import TICK_S, Conditions
from tierwise.replay.hpa import Hpa
from tierwise.replay.scoring import Score, Scorer
from tierwise.replay.steering import request_at, steer
from tierwise.replay.trace import Trace
from tierwise.snapshot.services import ServiceView
from tierwise_optimizer.sizing import Target

# Luck with failures and whole replicas can let a setting pass just above one that fails.
_NEIGHBOURS = 2


@dataclass(frozen=True)
class Comparison:
    """`cheapest` is one of `hpas`, or None if no utilisation meets the target.

    The scores are `approximate` if a service time is not exponential.
    """

    service: str
    target: Target
    trace: Trace
    conditions: Conditions
    tierwise: Score
    hpas: dict[Hpa, Score]
    cheapest: Hpa | None
    approximate: bool

    @property
    def saving(self) -> float | None:
        """The share of the cheapest HPA's cost. There is none unless both meet the target."""
        if self.cheapest is None or not self.tierwise.meets_target:
            return None
        return 1 - self.tierwise.cost / self.hpas[self.cheapest].cost

    def runs(self) -> list[tuple[str, Score]]:
        hpas = ((f"HPA at {hpa.utilization_percent}%", score) for hpa, score in self.hpas.items())
        return [("Tierwise", self.tierwise), *hpas]


class Replay:
    """The service must have a policy, and the trace some requests."""

    def __init__(
        self, service: ServiceView, trace: Trace, conditions: Conditions, engine: Engine | None = None
    ) -> None:
        self._service, self._trace, self._conditions = service, trace, conditions
        self._engine = engine or Engine()
        demand = service.item.parsed(MultiTierService).spec.demand
        assert demand is not None
        self._demand, request = demand, request_at(service, demand, 0.0)
        assert request.workload is not None and request.target is not None
        self._workload, self._target = request.workload, request.target
        self._scorer = Scorer(trace, self._workload, self._target)
        self._rates = trace.means(np.arange(math.ceil(trace.duration_s / TICK_S) + 1.0) * TICK_S)
        self._hpas: dict[Hpa, Score] = {}

    def tierwise(self, demand: Demand | None = None) -> Score:
        """With the damping and headroom of `demand`, or else the service's own."""
        window, lag = self._conditions.window_s // TICK_S, self._conditions.lag_s // TICK_S
        history = np.concatenate([np.full(window + lag, self._trace.first_rate), self._rates])
        readings = sliding_window_view(history, window).mean(axis=1)[: len(self._rates)].tolist()
        fleets = steer(self._service, demand or self._demand, self._engine, self._conditions, readings)
        return self._scorer.score(fleets)

    def hpa(self, hpa: Hpa) -> Score:
        if hpa not in self._hpas:
            world = self._workload.failures, self._conditions, self._rates, self._trace.first_rate
            self._hpas[hpa] = self._scorer.score([hpa.run(each, *world) for each in self._workload.stations])
        return self._hpas[hpa]

    def cheapest_hpa(self, stabilization_s: float = Hpa.stabilization_s) -> Hpa | None:
        """By bisection over whole percentages, and then the next few above."""
        passing, failing = 0, 101
        while failing - passing > 1:
            middle = (passing + failing) // 2
            meets = self.hpa(Hpa(middle, stabilization_s)).meets_target
            passing, failing = (middle, failing) if meets else (passing, middle)
        for percent in range(failing + 1, min(failing + _NEIGHBOURS, 100) + 1):
            self.hpa(Hpa(percent, stabilization_s))
        costs = {
            hpa: score.cost
            for hpa, score in self._hpas.items()
            if score.meets_target and hpa.stabilization_s == stabilization_s
        }
        return min(costs, key=costs.__getitem__, default=None)

    def compare(self, utilizations: Sequence[int]) -> Comparison:
        tierwise = self.tierwise()
        hpas = {hpa: self.hpa(hpa) for hpa in map(Hpa, utilizations)}
        if cheapest := self.cheapest_hpa():
            hpas[cheapest] = self.hpa(cheapest)
        name, stations = self._service.name, self._workload.stations
        approximate = not all(each.service_time.is_exponential for each in stations if each.visits)
        return Comparison(
            name, self._target, self._trace, self._conditions, tierwise, hpas, cheapest, approximate
        )
