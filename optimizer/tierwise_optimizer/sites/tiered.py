"""Capacity from the multi-tier sizing, and from M/M/k, its simplest case."""

import math
from bisect import bisect_left
from dataclasses import replace
from functools import lru_cache

from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sites.capacity import STABLE, CapacityModel, Sized, all_active, replicas
from tierwise_optimizer.sites.curves import Curve, TierCurve
from tierwise_optimizer.sites.problem import Site
from tierwise_optimizer.sites.split import Unreachable
from tierwise_optimizer.sizing import (
    MAX_REPLICAS,
    Balancing,
    Model,
    Target,
    Workload,
    derive_patterns,
    predict,
    response_time_quantile,
)
from tierwise_optimizer.sizing.assessment import Assessor
from tierwise_optimizer.sizing.cheapest import cheapest_patterns, cheapest_without_passive
from tierwise_optimizer.sizing.delay import predict_delayed, shortened
from tierwise_optimizer.sizing.frontier import explore
from tierwise_optimizer.sizing.shortfall import overload
from tierwise_optimizer.sizing.space import Space, pattern_of
from tierwise_optimizer.sizing.tier_model import sizes_of

_FRONTIER = 32
# Larger patterns have a frontier that is too dear to explore, and differ little in cost near the limit.
_SMALL_PATTERN = 20
# With this many busy replicas in the average tier, rounding to whole ones hardly changes the cost.
_MANY_REPLICAS = 100


class Tiered(CapacityModel):
    def __init__(self, site: Site, target: Target, workload: Workload) -> None:
        self._workload = workload
        self._shares_queue = workload.balancing == Balancing.SHARED_QUEUE
        self._tier_curves: dict[tuple[int, int, int | None], Curve] = {}
        stations = workload.stations
        least = [max(station.min_replicas, int(station.visits > 0)) for station in stations]
        super().__init__(site, target, least, [station.replica_cap for station in stations])
        self.is_calculated = workload.model != Model.SIMULATION
        # A failure state that is nearly overwhelmed spoils the mean, until more load makes it an outage.
        has_mean_target = target.response_time_s is not None and target.percentile is None
        self.is_monotone = not (has_mean_target and workload.failures)

    def tier_curve(self, tier: int, count: int, as_fast_as: int | None = None) -> Curve:
        if (key := (tier, count, as_fast_as)) not in self._tier_curves:
            station = self._workload.stations[tier].slowed(as_fast_as or count)
            self._tier_curves[key] = TierCurve(station, count, self._shares_queue)
        return self._tier_curves[key]

    def scales_evenly(self, tier: int) -> bool:
        return not (self._shares_queue or self._workload.stations[tier].overhead)

    def usage(self, pattern: Pattern, load: float, delay_s: float) -> float:
        if (left := shortened(self.target, delay_s)) is None:
            return math.inf
        workload = self._under(load)
        assessor = Assessor(workload, left, left.percentile and left.response_time_s)
        return max(assessor.usage([assessor.outcome(*size) for size in sizes_of(workload, pattern)]))

    def derive(self, load: float, delay_s: float) -> Sized | None:
        if (left := shortened(self.target, delay_s)) is None:
            return None
        sized = self._within_limits(load, left)
        if sized and load > self.most_load(sized.pattern):
            return self._within_limits(load / STABLE, left)
        return sized

    def carrier(self, load: float, delay_s: float) -> Pattern | None:
        left, has_passive = shortened(self.target, delay_s), self.site.passive_prices is not None
        if self.given or not self.is_usable or len(self.least) == 1 or left is None:
            return self.pattern_for(load, delay_s)
        workload = self._priced(load, evenly=True)
        space, pattern = Space(workload, left), None
        if not overload(space):
            ample = [min(most, 3 * least + 8) for least, most in zip(space.bottom, space.top, strict=True)]
            found = space.within(tuple(0 if axis % 2 else count for axis, count in enumerate(ample)))
            pattern = pattern_of(found) if found else None
        if pattern is None or not self.allows(pattern):
            pattern = _cheapest(workload, left, has_passive)
        if pattern is None or not self.allows(pattern):
            return None
        return pattern if load <= self.most_load(pattern) else self.pattern_for(load, delay_s)

    def cost_per_load(self, delay_s: float, most_load: float) -> float:
        """With no failures, overhead or limits, a pattern that is scaled up with its load is no slower.

        So no pattern is cheaper for its load than the cheapest for a greater load, but for rounding.
        """
        stations = self._workload.stations
        busy = [1 / self.tier_curve(tier, 1).throughput for tier in range(len(stations))]
        saturated = sum(price * each for price, each in zip(self.site.prices, busy, strict=True))
        left = shortened(self.target, delay_s)
        blocking_helps = not self.is_monotone and any(0 < station.visits < 1 for station in stations)
        if left is None or left.response_time_s is None or blocking_helps or not saturated:
            return saturated
        load = _MANY_REPLICAS * len(busy) / sum(busy)
        load = max(load / 4, most_load) if self._shares_queue else load
        free = tuple(
            replace(station, min_replicas=1, max_replicas=None, overhead=0.0, active_weight=weight)
            for station, weight in zip(stations, _relative(self.site.prices), strict=True)
        )
        pattern = _cheapest(replace(self._under(load), stations=free, failures=None), left, False)
        if pattern is None or max(pattern.active) == MAX_REPLICAS:
            return saturated
        return max(saturated, (self.cost(pattern) - sum(self.site.prices)) / load)

    def at_best(self, client: str, pattern: Pattern, delay_s: float) -> Unreachable:
        idle, percentile = self._under(0.0), self.target.percentile
        found = predict_delayed(idle, self.target, pattern, delay_s)
        best_s = found.mean_response_time_s
        if percentile is not None:
            quantile_s = response_time_quantile(idle, pattern, percentile)
            best_s = None if quantile_s is None else quantile_s + delay_s
        return Unreachable(client, self.site.name, best_s, found.within_target, 1 - found.blocking)

    def mean_s(self, pattern: Pattern, load: float) -> float:
        return predict(self._under(load), Target(), pattern).mean_response_time_s or 0.0

    def confirms(self, pattern: Pattern, load: float, delay_s: float) -> bool:
        if self.is_calculated:
            return self.meets(pattern, load, delay_s)
        return predict_delayed(self._under(load), self.target, pattern, delay_s).meets_target

    def confirmed_pattern(self, load: float, delay_s: float) -> Pattern | None:
        if self.is_calculated or (left := shortened(self.target, delay_s)) is None:
            return self.pattern_for(load, delay_s)
        choices = self.given or filter(self.allows, derive_patterns(self._priced(load), left).patterns)
        return next((pattern for pattern in choices if self.confirms(pattern, load, delay_s)), None)

    def _under(self, load: float) -> Workload:
        return replace(self._workload, arrival_rate=load)

    def _priced(self, load: float, *, evenly: bool = False) -> Workload:
        prices = self.site.prices + (self.site.passive_prices or self.site.prices)
        weights = [1.0] * len(prices) if evenly else _relative(prices)
        stations = zip(self._workload.stations, self.most, weights, weights[len(self.most) :], strict=False)
        return replace(
            self._under(load),
            stations=tuple(
                replace(station, max_replicas=most, active_weight=active, passive_weight=passive)
                for station, most, active, passive in stations
            ),
        )

    def _within_limits(self, load: float, left: Target) -> Sized | None:
        """Sizing knows limits by tier only, so the limit on the total is met from its frontier."""
        has_passive = self.site.passive_prices is not None
        cheapest = _cheapest(self._priced(load), left, has_passive)
        if cheapest is None or self.allows(cheapest):
            return Sized(cheapest, self.cost(cheapest)) if cheapest else None
        fewest = _cheapest(self._priced(load, evenly=True), left, has_passive)
        if fewest is None or replicas(fewest) > self.most_replicas:
            return None
        if self.cost(fewest) <= self.cost(cheapest) or replicas(fewest) > _SMALL_PATTERN:
            return Sized(fewest, self.cost(cheapest))
        space = Space(self._priced(load), left)
        frontier = explore(space, cheapest_patterns(space), _FRONTIER)
        best = min([fewest, *filter(self.allows, map(pattern_of, sorted(frontier)))], key=self.cost)
        return Sized(best, self.cost(best if len(frontier) <= _FRONTIER else cheapest))


class SingleQueue(Tiered):
    """M/M/k."""

    has_overhang = True

    @staticmethod
    def describes(workload: Workload) -> bool:
        station, *others = workload.stations
        return (
            not (others or workload.failures or station.overhead)
            and station.visits * station.load_factor > 0
            and workload.balancing == Balancing.SHARED_QUEUE
            and workload.model != Model.SIMULATION
        )

    def usage(self, pattern: Pattern, load: float, delay_s: float) -> float:
        if self.target.percentile is not None:
            return super().usage(pattern, load, delay_s)
        time_s = self.tier_curve(0, pattern.active[0]).time_s(load)
        return (time_s + delay_s) / (self.target.response_time_s or math.inf)

    def derive(self, load: float, delay_s: float) -> Sized | None:
        def suffices(count: int) -> bool:
            return self.meets(all_active([count]), load, delay_s)

        low = high = max(math.floor(load / self.tier_curve(0, 1).throughput) + 1, self.least[0])
        while high <= self.most[0] and not suffices(high):
            low, high = high + 1, high + 2 * (high - low) + 2
        count = low + bisect_left(range(low, min(high, self.most[0] + 1)), True, key=suffices)
        pattern = all_active([count])
        return Sized(pattern, self.cost(pattern)) if count <= self.most[0] else None

    def cost_per_load(self, delay_s: float, most_load: float) -> float:
        return self.site.prices[0] / self.tier_curve(0, 1).throughput

    def overhang(self, pattern: Pattern, capacity: float) -> float:
        """More servers wait more often with the same spare rate, so they need no less of it."""
        if any(pattern.passive):
            return 0.0
        return max(self.cost(pattern) - self.cost_per_load(0.0, capacity) * capacity * (1 + 2e-9), 0.0)


def _relative(prices: tuple[float, ...]) -> list[float]:
    """Sites whose prices are in proportion share their sizing. A free replica is still one too many."""
    return [max(round(price / (max(prices) or 1.0), 12), 1e-9) for price in prices]


@lru_cache(maxsize=4096)
def _cheapest(workload: Workload, target: Target, has_passive: bool) -> Pattern | None:
    space = Space(workload, target)
    if overload(space):
        return None
    found = cheapest_patterns(space) if has_passive else [cheapest_without_passive(space)]
    return pattern_of(found[0]) if found and found[0] else None
