"""The patterns that a service may take, and the one question that the searches ask of them.

The question is not whether some counts meet the target, but whether any pattern within them does. Its
answer can only turn from no to yes as counts grow, even where more replicas serve worse, so it can be
bisected.
"""

import math
from collections.abc import Sequence
from functools import cache

from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sizing.assessment import FULL_USAGE, Assessor, Outcome
from tierwise_optimizer.sizing.combination import combine
from tierwise_optimizer.sizing.tier_sizes import TierSizes
from tierwise_optimizer.sizing.workload import Target, Workload

Counts = tuple[int, ...]
"""The first tier's active and passive count, then the second's, and so on. An index into it is an axis."""


class Space:
    def __init__(self, workload: Workload, target: Target) -> None:
        deadline_s = None if target.percentile is None else target.response_time_s
        self.assessor = Assessor(workload, target, deadline_s)
        self.tiers = [TierSizes(self.assessor, station) for station in workload.stations]
        self.bottom = tuple(count for tier in self.tiers for count in (tier.least_active, 0))
        self.top = tuple(count for tier in self.tiers for count in (tier.cap, tier.most_passive))
        self.weights = [w for s in workload.stations for w in (s.active_weight, s.passive_weight)]
        self.dearest_first = sorted(range(len(self.top)), key=lambda axis: -self.weights[axis])
        self.within = cache(self._within)

    def weight(self, counts: Counts) -> float:
        return sum(weight * count for weight, count in zip(self.weights, counts, strict=True))

    def meets(self, counts: Counts) -> bool:
        sizes = zip(self.tiers, counts[::2], counts[1::2], strict=True)
        return self.assessor.meets([tier.outcome(active, passive) for tier, active, passive in sizes])

    def contenders(self, ceiling: Counts) -> list[tuple[Outcome, ...]]:
        sizes = zip(self.tiers, ceiling[::2], ceiling[1::2], strict=True)
        return [tier.contenders(active, passive) for tier, active, passive in sizes]

    def grow(self, start: Counts, ceiling: Counts, strides: Sequence[int]) -> Counts | None:
        """A pattern within `ceiling` that meets the target, not far above `start`; None if there is none."""
        if self.within(ceiling) is None:
            return None
        multiple = 0
        while True:
            axes = zip(start, strides, ceiling, strict=True)
            found = self.within(tuple(min(count + multiple * stride, most) for count, stride, most in axes))
            if found is not None:
                return found
            multiple = max(2 * multiple, 1)

    def lower(self, counts: Counts, floor: Counts, axes: Sequence[int]) -> Counts:
        """Lowers each axis in turn as far towards `floor` as the target allows."""
        for axis in axes:
            low = floor[axis]
            # Most axes either fall all the way or not at all, so the ends are tried before bisecting.
            ends = [counts[axis] - 1, low]
            while low < counts[axis]:
                trial = ends.pop(0) if ends else (low + counts[axis]) // 2
                found = self.within(replaced(counts, axis, trial))
                if found is None:
                    low = trial + 1
                else:
                    counts = found
        return counts

    def minimal(self, counts: Counts) -> Counts:
        """A non-dominated pattern within counts that meet the target."""
        return self.lower(counts, self.bottom, self.dearest_first)

    def _within(self, ceiling: Counts) -> Counts | None:
        """A pattern that meets the target and exceeds `ceiling` nowhere."""
        lists = self.contenders(ceiling)
        if not all(lists):
            return None
        outcomes = [sizes[0] for sizes in lists]
        if self.assessor.meets(outcomes):
            return counts_of(outcomes)
        if max(map(len, lists)) == 1 or self._hopeless(lists):
            return None
        combinations = combine(self.assessor, lists)
        usage = combinations.usage()
        outcomes = combinations.outcomes(int(usage.argmin()))
        return counts_of(outcomes) if self.assessor.meets(outcomes) else None

    def _hopeless(self, lists: Sequence[Sequence[Outcome]]) -> bool:
        """Whether the additive parts of the target fail even with each tier at its best for each."""
        target = self.assessor.target
        served = sum([max([size.log_served for size in sizes]) for sizes in lists])
        least_served = max(target.availability or 0.0, target.percentile or 0.0)
        if least_served > 0 and served / math.log(least_served) > FULL_USAGE:
            return True
        if target.response_time_s is None or target.percentile is not None:
            return False
        mean_s = sum([min([size.mean_s for size in sizes]) for sizes in lists])
        return mean_s / target.response_time_s > FULL_USAGE


def counts_of(outcomes: Sequence[Outcome]) -> Counts:
    return tuple([count for outcome in outcomes for count in (outcome.active, outcome.passive)])


def pattern_of(counts: Counts) -> Pattern:
    return Pattern(counts[::2], counts[1::2])


def has_passive(counts: Counts) -> bool:
    return any(counts[1::2])


def is_within(counts: Counts, ceiling: Counts) -> bool:
    return all(count <= most for count, most in zip(counts, ceiling, strict=True))


def replaced(counts: Counts, axis: int, count: int) -> Counts:
    return (*counts[:axis], count, *counts[axis + 1 :])
