"""Patterns for tiers that each draw their own demand (Konstanteli et al., section 4.5).

If the target holds while each tier bears the demand that it stays under with its own probability, then it
holds with at least the product of those. A cheap tier can so be sized for nearly any demand, and leave the
risk to a dear one. The risk is dealt out in equal parts: a tier with j of all K bears the quantile p^(j/K).
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tierwise_optimizer.sizing.assessment import FULL_USAGE
from tierwise_optimizer.sizing.combination import combine
from tierwise_optimizer.sizing.space import Counts, Space, counts_of
from tierwise_optimizer.sizing.workload import Target, Workload

_FEWEST_PARTS = 12


def parts_per_tier(tiers: int) -> int:
    return max(math.ceil(_FEWEST_PARTS / tiers), 2)


class SharedRisk(Space):
    """`rate_at` gives the demand for a probability, and must be finite at the promised one.

    `levels` holds the tiers' own probabilities for all counts that `within` has returned.
    """

    def __init__(
        self, workload: Workload, target: Target, probability: float, rate_at: Callable[[float], float]
    ) -> None:
        super().__init__(replace(workload, arrival_rate=rate_at(probability)), target)
        self._visited = [station.visits > 0 for station in workload.stations]
        self._even = parts_per_tier(sum(self._visited))
        self._parts = self._even * sum(self._visited)
        self._shares = [probability ** (parts / self._parts) for parts in range(self._parts + 1)]
        # Of several shares with one demand, only the highest is worth taking.
        fewest = {rate_at(self._shares[parts]): parts for parts in range(self._parts, -1, -1)}
        self._spaces = {
            parts: Space(replace(workload, arrival_rate=rate), target)
            for rate, parts in fewest.items()
            if rate < math.inf
        }
        self.levels: dict[Counts, tuple[float, ...]] = {}

    def _within(self, ceiling: Counts) -> Counts | None:
        even = self._spaces.get(self._even)
        if even and (counts := even.within(ceiling)):
            return self._noted(counts, [self._even] * len(self.tiers))
        return self._unevenly(ceiling) if super()._within(ceiling) else None

    def _unevenly(self, ceiling: Counts) -> Counts | None:
        by_parts = {parts: space.contenders(ceiling) for parts, space in self._spaces.items()}
        options = [
            [(parts * visited, size) for parts, lists in by_parts.items() for size in lists[tier]]
            for tier, visited in enumerate(self._visited)
        ]
        costs = [[parts for parts, _ in each] for each in options]
        found = combine(self.assessor, [[size for _, size in each] for each in options], costs)
        spent = found.weight + sum(each[0] for each in costs)
        usage = np.where(spent <= self._parts, found.usage(), math.inf)
        best = int(usage.argmin())
        if usage[best] > FULL_USAGE or not self.assessor.meets(found.outcomes(best)):
            return None
        dealt = [each[pick] for each, pick in zip(costs, found.picks[best].tolist(), strict=True)]
        return self._noted(counts_of(found.outcomes(best)), dealt)

    def _noted(self, counts: Counts, dealt: list[int]) -> Counts:
        self.levels[counts] = tuple(self._shares[parts] for parts in dealt)
        return counts
