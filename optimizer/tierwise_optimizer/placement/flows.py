"""A problem's flows with their groups numbered, and bandwidth as the whole numbers that the search needs."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from tierwise_optimizer.placement.prices import decimal
from tierwise_optimizer.problem import Group, Problem, Role

OUTSIDE = -1
GIGABIT = 10**9
# A model adds up thousands of loads, and their sum must not overflow.
_LARGEST_TOTAL = 2**46
# Half of what the checker allows for rounding.
_ROUNDING = Fraction(1, 2 * 10**9)
# Of a limit.
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True, eq=False)
class IndexedFlow:
    """An end is a group or `OUTSIDE`. It can have no more than `variants` counts of pairs."""

    source: int
    target: int
    bandwidth: Fraction
    variants: int

    @property
    def is_internal(self) -> bool:
        return OUTSIDE not in (self.source, self.target)

    @property
    def ends(self) -> tuple[tuple[int, int, bool], ...]:
        """Each end that is a group, with the other end and whether the flow goes out of it."""
        both = (self.source, self.target, True), (self.target, self.source, False)
        return tuple(end for end in both if end[0] != OUTSIDE)


class Flows:
    """Counts bandwidth in the largest unit that divides every limit and what any pair could carry.

    If that would make the numbers too large, the unit is coarser and a pair's share rounds up. Unless it
    `is_precise`, that may add more than a negligible part to a link, and so rule out a plan that is valid.
    `rates` are, by depth of the tree, the weighted cost of a bit a second that is apart there.
    """

    def __init__(self, problem: Problem, numbers: Mapping[Group, int]) -> None:
        merged: dict[tuple[Group | None, Group | None], Fraction] = defaultdict(Fraction)
        for flow in problem.flows:
            if flow.bandwidth > 0 and (flow.source or flow.target):
                merged[flow.source, flow.target] += _exact(flow.bandwidth)
        sizes, self.indexed, shares, pairs = _sizes(problem), list[IndexedFlow](), [], 0
        choices = {service.name: len(service.patterns) + 1 for service in problem.services}
        for (source, target), bandwidth in merged.items():
            if sizes[source] and sizes[target]:
                ends = (numbers[group] if group else OUTSIDE for group in (source, target))
                variants = len(sizes[source]) * len(sizes[target])
                if source and target and source.service == target.service:
                    variants = min(variants, choices[source.service])
                self.indexed.append(IndexedFlow(next(ends), next(ends), bandwidth, variants))
                shares.append(bandwidth / (math.lcm(*sizes[source]) * math.lcm(*sizes[target])))
                pairs += max(sizes[source]) * max(sizes[target])
        self.total = sum(flow.bandwidth for flow in self.indexed)
        limits = {*(level.uplink for level in problem.levels), *(node.bandwidth for node in problem.nodes)}
        self._finest = _divisor(shares)
        limits = {limit for limit in limits if limit < self.total}
        exact = _divisor([self._finest, *map(_exact, limits)])
        self._most = sum(flow.bandwidth * flow.variants for flow in self.indexed)
        self.unit = max(exact, Fraction(self._most * (len(problem.levels) + 1), _LARGEST_TOTAL))
        least = min(limits - {0}, default=math.inf)
        self.is_precise = self.unit == exact or pairs * self.unit <= _NEGLIGIBLE * least
        weight, per_depth = _exact(problem.weights.cost), 2 * _exact(problem.weights.traffic)
        prices = [*(level.price for level in problem.levels), 0]
        self.rates = [(weight * _exact(price) + per_depth) / GIGABIT for price in prices]

    @property
    def finest_costs(self) -> list[Fraction]:
        """Every cost of traffic is a sum of multiples of these."""
        return [self._finest * rate for rate in self.rates]

    @property
    def dearest(self) -> float:
        """Of all variants of all flows together, as a model lists them."""
        return float(self._most * sum(self.rates))

    def limit(self, bandwidth: float) -> int | None:
        """None if no plan could exceed it."""
        return _exact(bandwidth) * (1 + _ROUNDING) // self.unit if bandwidth < self.total else None


def _sizes(problem: Problem) -> dict[Group | None, set[int]]:
    """By end of a flow, the counts of replicas that it can have, if it has any."""
    sizes: dict[Group | None, set[int]] = {None: {1}}
    for service in problem.services:
        for at, tier in enumerate(service.tiers):
            running = len(tier.active.running) + sum(outpost.running for outpost in tier.outposts.values())
            counts = {running, *(pattern.active[at] for pattern in service.patterns)}
            sizes[Group(service.name, tier.name, Role.ACTIVE)] = counts - {0}
    return sizes


def _exact(amount: float) -> Fraction:
    return Fraction(decimal(amount))


def _divisor(amounts: list[Fraction]) -> Fraction:
    above = math.gcd(*(amount.numerator for amount in amounts))
    return Fraction(above or 1, math.lcm(*(amount.denominator for amount in amounts)))
