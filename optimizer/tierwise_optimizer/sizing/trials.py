"""Holds patterns against the target in simulation, and keeps count of what that has cost."""

import math

from tierwise_optimizer.sizing.simulated import Simulated, simulate, simulate_as_model
from tierwise_optimizer.sizing.space import Counts, Space, is_within, pattern_of

_GLANCE = 1 / 8
# Counted, not timed, so that every machine derives the same patterns.
_BUDGET_IN_SIMULATIONS = 24
_WORK_FOR_TIER, _MOST_WORK = 35e6, 250e6


class Trials:
    """Most patterns are far enough from the target for a glance, a short simulation, to tell.

    `served` is the space whose target is the part that needs no simulation.
    """

    def __init__(self, space: Space, served: Space) -> None:
        self._served = served
        self._workload, self._target = space.assessor.workload, space.assessor.target
        self._verdicts: dict[Counts, bool] = {}
        self._work: dict[tuple[Counts, bool], float] = {}

    @property
    def is_spent(self) -> bool:
        most = min(_WORK_FOR_TIER * max(len(self._workload.stations), 3), _MOST_WORK)
        one = max((work for (_, is_full), work in self._work.items() if is_full), default=math.inf)
        return sum(self._work.values()) >= min(_BUDGET_IN_SIMULATIONS * one, most)

    def promising(self) -> list[Counts]:
        return [counts for counts, verdict in self._verdicts.items() if verdict]

    def seems_to_meet(self, counts: Counts) -> bool:
        if counts not in self._verdicts:
            self._verdicts[counts] = self._served.meets(counts) and self._look_at(counts)
        return self._verdicts[counts]

    def meets(self, counts: Counts) -> bool:
        """By the very simulation that predicts it, so that the two cannot disagree."""
        return self.seems_to_meet(counts) and self.in_full(counts).meets_target

    def is_within_a_miss(self, counts: Counts) -> bool:
        return any(not verdict and is_within(counts, other) for other, verdict in self._verdicts.items())

    def in_full(self, counts: Counts) -> Simulated:
        found = simulate_as_model(self._workload, self._target, pattern_of(counts))
        self._work[counts, True], self._verdicts[counts] = found.work, found.meets_target
        return found

    def _look_at(self, counts: Counts) -> bool:
        glance = simulate(self._workload, self._target, pattern_of(counts), 0, _GLANCE)
        self._work[counts, False] = glance.work
        if glance.meets_target == glance.may_meet_target:
            return glance.meets_target
        return self.in_full(counts).meets_target
