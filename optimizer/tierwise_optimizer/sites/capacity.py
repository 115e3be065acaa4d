"""What the searches ask about one site. A `delay_s` is the longest round trip among its clients."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from scipy.optimize import brentq

from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sites.curves import Curve, Series
from tierwise_optimizer.sites.problem import Site
from tierwise_optimizer.sites.split import Unreachable
from tierwise_optimizer.sizing import Target
from tierwise_optimizer.sizing.assessment import FULL_USAGE

STABLE = 1 - 1e-5
"""The most of its throughput that a queue may get, so that no solver's tolerance overwhelms it."""


@dataclass(frozen=True)
class Sized:
    """The cheapest pattern found, and a cost that none is below."""

    pattern: Pattern
    floor: float


class CapacityModel(ABC):
    is_monotone = True
    """Whether a pattern that meets the target at some load does so at every lower one."""

    is_calculated = True
    """Whether `meets` is the last word, or only a guide to what `confirms`."""

    has_overhang = False

    def __init__(self, site: Site, target: Target, least: Sequence[int], most: Sequence[int]) -> None:
        self.site, self.target, self.least = site, target, tuple(least)
        self.most_replicas = sum(most) if site.most_replicas is None else site.most_replicas
        self.most_replicas *= not site.closed
        spare = self.most_replicas - sum(least)
        limits = zip(least, most, site.most_by_tier or most, strict=True)
        self.most = tuple(min(high, low + spare, high if cap is None else cap) for low, high, cap in limits)
        self.given = sorted(filter(self.allows, site.patterns), key=lambda p: (self.cost(p), replicas(p), p))
        self.is_usable = bool(self.given) if site.patterns else self.allows(all_active(least))
        self.size = cache(self._size)
        self.capacity = cache(self._capacity)

    @abstractmethod
    def tier_curve(self, tier: int, count: int, as_fast_as: int | None = None) -> Curve:
        """Of that many active replicas, with the overhead of `as_fast_as` if that is given."""

    @abstractmethod
    def scales_evenly(self, tier: int) -> bool:
        """Whether twice the replicas serve twice the load in just the same time."""

    @abstractmethod
    def usage(self, pattern: Pattern, load: float, delay_s: float) -> float:
        """Over 1 is a miss. The load must be stable."""

    @abstractmethod
    def derive(self, load: float, delay_s: float) -> Sized | None: ...

    @abstractmethod
    def cost_per_load(self, delay_s: float, most_load: float) -> float:
        """No load up to `most_load` is served for less than this times the load."""

    @abstractmethod
    def at_best(self, client: str, pattern: Pattern, delay_s: float) -> Unreachable: ...

    def overhang(self, pattern: Pattern, capacity: float) -> float:
        """What this capacity and every greater one cost at least, on top of their `cost_per_load`."""
        return 0.0

    def mean_s(self, pattern: Pattern, load: float) -> float:
        return self.curve(pattern).time_s(load)

    def confirms(self, pattern: Pattern, load: float, delay_s: float) -> bool:
        return self.meets(pattern, load, delay_s)

    def confirmed_pattern(self, load: float, delay_s: float) -> Pattern | None:
        return self.pattern_for(load, delay_s)

    def carrier(self, load: float, delay_s: float) -> Pattern | None:
        """Any pattern that meets the target, which may be found sooner than the cheapest."""
        return self.pattern_for(load, delay_s)

    def pattern_for(self, load: float, delay_s: float) -> Pattern | None:
        sized = self.size(load, delay_s)
        return sized.pattern if sized else None

    def curve(self, pattern: Pattern) -> Curve:
        return Series(tuple(self.tier_curve(*each) for each in enumerate(pattern.active) if each[1]))

    def cost(self, pattern: Pattern) -> float:
        prices = self.site.prices + (self.site.passive_prices or ())
        return math.fsum(p * n for p, n in zip(prices, pattern.active + pattern.passive, strict=False))

    def allows(self, pattern: Pattern) -> bool:
        tiers = zip(self.least, pattern.active, pattern.passive, self.most, strict=True)
        return (
            0 < replicas(pattern) <= self.most_replicas
            and all(least <= active <= most - passive for least, active, passive, most in tiers)
            and (self.site.passive_prices is not None or not any(pattern.passive))
            and (not self.site.patterns or pattern in self.site.patterns)
        )

    def most_load(self, pattern: Pattern) -> float:
        curve = self.curve(pattern)
        return max(curve.throughput * STABLE, curve.full)

    def meets(self, pattern: Pattern, load: float, delay_s: float) -> bool:
        return load <= self.most_load(pattern) and self.usage(pattern, load, delay_s) <= FULL_USAGE

    def idle_patterns(self) -> Iterator[Pattern]:
        """Among which one is the best with no load, where more replicas only guard against failures."""
        yield from self.given
        counts = list(self.least)
        for _ in range(8 if self.is_usable and not self.given else 0):
            yield all_active(counts)
            for tier, most in enumerate(self.most):
                counts[tier] += counts[tier] < most and sum(counts) < self.most_replicas

    def _size(self, load: float, delay_s: float) -> Sized | None:
        if self.is_usable and not self.given:
            return self.derive(load, delay_s)
        pattern = next((each for each in self.given if self.meets(each, load, delay_s)), None)
        return Sized(pattern, self.cost(pattern)) if pattern else None

    def _capacity(self, pattern: Pattern, delay_s: float, known: float = 0.0) -> float:
        """The most load with which the pattern meets the target, if it does so with the `known` load."""

        def excess(load: float) -> float:
            return 1 - 2 / (1 + self.usage(pattern, load, delay_s))

        top = min(self.most_load(pattern), 1e15)
        if excess(top) <= 0:
            return top
        if excess(known) >= 0:
            return known
        return max(known, float(brentq(excess, known, top, xtol=1e-12 * top, rtol=1e-10)) * (1 - 1e-9))


def replicas(pattern: Pattern) -> int:
    return sum(pattern.active) + sum(pattern.passive)


def all_active(counts: Sequence[int]) -> Pattern:
    return Pattern(tuple(counts), (0,) * len(counts))
