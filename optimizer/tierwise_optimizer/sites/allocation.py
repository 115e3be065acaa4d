"""Replicas for loads that are given: Keller's ALLOC, for several tiers."""

import heapq
from bisect import bisect_left
from collections.abc import Mapping
from functools import cache

from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.queueing.arrays import Floats
from tierwise_optimizer.sites.capacity import CapacityModel, all_active, replicas
from tierwise_optimizer.sites.network import ROUNDING, Network, Patterns

# A replica that saves less than this share of a site's response time is not worth running.
_WORTHWHILE = 1e-9


def allocated(network: Network, shares: Floats, budget: int) -> Patterns | None:
    """The fewest replicas that keep up and then the rest, or None if those are too many."""
    patterns: list[Pattern | None] = [None] * len(network.models)
    for site, load, _ in network.burdens(shares):
        patterns[site] = fewest(network.models[site], load)
        if patterns[site] is None:
            return None
    if sum(replicas(pattern) for pattern in patterns if pattern) > budget:
        return None
    return topped_up(network, tuple(patterns), shares, budget)


def topped_up(network: Network, patterns: Patterns, shares: Floats, budget: int) -> Patterns:
    """Gives each leftover replica to the tier where it saves most. That is optimal, since savings shrink."""
    loads = {site: load for site, load, _ in network.burdens(shares)}
    chosen = {site: pattern for site, _, pattern in network.running(patterns) if site in loads}
    left = budget - sum(map(replicas, chosen.values()))
    growth = _Growth(network, loads)
    queue = sorted(move for site, pattern in chosen.items() for move in growth.best(site, pattern, left))
    while queue:
        _, site, larger = heapq.heappop(queue)
        if (added := replicas(larger) - replicas(chosen[site])) <= left:
            chosen[site], left = larger, left - added
        for move in growth.best(site, chosen[site], left):
            heapq.heappush(queue, move)
    return tuple(map(chosen.get, range(len(patterns))))


def fewest(model: CapacityModel, load: float) -> Pattern | None:
    load *= 1 - ROUNDING
    if model.given:
        return min((p for p in model.given if model.curve(p).full >= load), key=replicas, default=None)
    pattern = all_active([_keeping_up(model, tier, load) for tier in range(len(model.least))])
    return pattern if model.allows(pattern) else None


def _keeping_up(model: CapacityModel, tier: int, load: float) -> int:
    def is_settled(count: int) -> bool:
        """It keeps up, or overhead makes any more replicas carry less."""
        full = model.tier_curve(tier, count).full
        return full >= load or model.tier_curve(tier, count + 1).full <= full

    count = bisect_left(range(model.most[tier] + 1), True, model.least[tier], key=is_settled)
    return count if model.tier_curve(tier, count).full >= load else model.most[tier] + 1


class _Growth:
    def __init__(self, network: Network, loads: Mapping[int, float]) -> None:
        self._models, self._loads = network.models, loads
        self._tier_s = cache(self._uncached_tier_s)

    def best(self, site: int, pattern: Pattern, left: int) -> list[tuple[float, int, Pattern]]:
        """The site's best move, if it has one, with the change in waiting for each added replica."""
        model, counts = self._models[site], pattern.active
        choices = model.given or [
            Pattern((*counts[:tier], count + 1, *counts[tier + 1 :]), pattern.passive)
            for tier, count in enumerate(counts)
        ]
        now_s, moves = self._time_s(site, pattern), []
        for choice in choices:
            if (added := replicas(choice) - replicas(pattern)) <= left and model.allows(choice):
                saved_s = now_s - self._time_s(site, choice)
                if saved_s > _WORTHWHILE * now_s:
                    moves.append((-saved_s * self._loads[site] / max(added, 0.5), site, choice))
        return sorted(moves)[:1]

    def _time_s(self, site: int, pattern: Pattern) -> float:
        return sum(self._tier_s(site, tier, count) for tier, count in enumerate(pattern.active) if count)

    def _uncached_tier_s(self, site: int, tier: int, count: int) -> float:
        curve, load = self._models[site].tier_curve(tier, count), self._loads[site]
        return curve.time_s(load) if load * (1 - ROUNDING) <= curve.full else 1e300
