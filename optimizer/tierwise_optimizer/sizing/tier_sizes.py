"""The sizes that one tier may take, and which of them can be the best within given counts.

More replicas nearly always serve better, so the best size within some counts is those counts. There are
four exceptions, and the search is right only because it is told of them:

- `max_replicas` caps both roles together, so the split between them is a choice.
- Where passive replicas outnumber active ones and fail less, another active one drains them faster and
  can raise blocking.
- A tier that only some requests visit lowers the mean of served requests by blocking its own.
- With overhead, each replica slows the others, so the tier is fastest at some count and slower beyond.
"""

from collections.abc import Iterator
from functools import cache

from tierwise_optimizer.sizing.assessment import Assessor, Outcome
from tierwise_optimizer.sizing.tier_model import NEGLIGIBLE, fastest_active, least_stable_replicas
from tierwise_optimizer.sizing.workload import MAX_REPLICAS, Station


class TierSizes:
    def __init__(self, assessor: Assessor, station: Station) -> None:
        workload, target = assessor.workload, assessor.target
        self.station = station
        if station.visits == 0:
            self.least_active = self.cap = station.min_replicas
        else:
            self.least_active = max(station.min_replicas, least_stable_replicas(workload, station))
            self.cap = station.replica_cap
        self.most_passive = 0 if workload.failures is None else self.cap - self.least_active
        self._most_active = station.most_active
        self._fastest = fastest_active(workload, station) if station.overhead and station.visits else None

        self._assessor = assessor
        has_mean_target = target.response_time_s is not None and target.percentile is None
        self._blocking_helps = has_mean_target and 0 < station.visits < 1 and workload.failures is not None
        self.outcome = cache(self._outcome)
        self.contenders = cache(self._contenders)

    def allows(self, active: int, passive: int) -> bool:
        most_active = min(self.cap - passive, self._most_active)
        return self.least_active <= active <= most_active and 0 <= passive <= self.most_passive

    def weight(self, outcome: Outcome) -> float:
        return outcome.active * self.station.active_weight + outcome.passive * self.station.passive_weight

    def _outcome(self, active: int, passive: int) -> Outcome:
        return self._assessor.outcome(self.station, active, passive)

    def _contenders(self, active: int, passive: int) -> tuple[Outcome, ...]:
        """Allowed sizes within these counts that could serve best, the likeliest first."""
        active = min(active, self._most_active)
        found = list(self._splits(active, passive))
        # A tail can be shortest at fewer replicas than the mean is.
        if self._fastest is not None and 2 * active > self._fastest:
            found.extend(self._with_less_overhead(active, passive, self._fastest))
        for largest in found.copy():
            found.extend(self._with_fewer_active(largest))
        if self._blocking_helps:
            found.extend(self._with_more_blocking(active, passive, found[0]))
        return tuple(outcome for outcome in dict.fromkeys(found) if outcome.keeps_up)

    def _splits(self, active: int, passive: int) -> Iterator[Outcome]:
        first = self.outcome(active, min(passive, self.cap - active))
        yield first
        # At the global cap a split gains a replica in ten thousand, and is the costliest size to assess.
        if active == MAX_REPLICAS and first.log_served > -NEGLIGIBLE:
            return
        previous = first
        for moved in _ladder(passive - first.passive, every_up_to=128)[1:]:
            split = self.outcome(active - moved, first.passive + moved)
            # With blocking gone and the queues growing, further passive replicas have nothing to cover.
            if previous.log_served > -NEGLIGIBLE and split.mean_s >= previous.mean_s:
                return
            yield split
            previous = split

    def _with_less_overhead(self, active: int, passive: int, fastest: int) -> Iterator[Outcome]:
        above = (fastest + step for step in _ladder(active - fastest, every_up_to=16))
        below = (fastest - step for step in _ladder(fastest - self.least_active, every_up_to=16))
        for count in (*above, *below):
            if count < active:
                yield self.outcome(count, min(passive, self.cap - count))

    def _with_fewer_active(self, largest: Outcome) -> Iterator[Outcome]:
        if largest.log_served > -NEGLIGIBLE:
            return
        for extra in _ladder(min(largest.active, largest.passive) - 1 - self.least_active):
            smaller = self.outcome(self.least_active + extra, largest.passive)
            if smaller.log_served > largest.log_served:
                yield smaller

    def _with_more_blocking(self, active: int, passive: int, largest: Outcome) -> Iterator[Outcome]:
        for extra in _ladder(active - self.least_active):
            for fewer in _ladder(min(passive, self.cap - self.least_active - extra)):
                smaller = self.outcome(self.least_active + extra, fewer)
                if smaller.mean_s < largest.mean_s:
                    yield smaller
                if smaller.log_served > -NEGLIGIBLE:
                    if fewer == 0:
                        return
                    break


def _ladder(top: int, every_up_to: int = 8) -> list[int]:
    """0 to `top`: every number at first, then in growing strides."""
    rungs, rung = [], 0
    while rung < top:
        rungs.append(rung)
        rung += 1 if rung < every_up_to else rung // 2
    return [*rungs, top] if top >= 0 else []
