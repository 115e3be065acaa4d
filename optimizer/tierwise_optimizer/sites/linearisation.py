"""Keller's model with thinned curves, and a relaxation of the same shape that gives a bound.

A site picks one curve for each tier, or one for a whole pattern if patterns are given. The thinned model has
curves for a few replica counts only, drawn through base points. The relaxation lets each curve stand for a
range of counts, scaled down in proportion, and draws it along tangents. It can only flatter, because fewer
servers are no faster at the same utilisation.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.queueing.arrays import Floats
from tierwise_optimizer.sites.capacity import all_active, replicas
from tierwise_optimizer.sites.curves import Curve, base_points, corners_below, distinct
from tierwise_optimizer.sites.network import Draft, Network
from tierwise_optimizer.sites.program import Program, Solution, Terms, times
from tierwise_optimizer.sites.routing import MILLISECONDS, Flows

_EVERY_COUNT_UP_TO = 8
_RANGE_RATIO = 1.3
_TANGENTS = 18
_NEAREST = 6


@dataclass(frozen=True)
class Option:
    """From `fewest` to `most` replicas. The curve is that of the most."""

    fewest: int
    most: int
    curve: Curve


@dataclass(frozen=True)
class Thinning:
    """Curves for the counts that grow by `ratio`, each with that many base `points`. Ratio 1 keeps all."""

    ratio: float = 2.0
    points: int = 15


class Linearisation:
    def __init__(self, network: Network, budget: int, thinning: Thinning | None = None) -> None:
        """With no `thinning`, it is the relaxation."""
        self._network, self._budget, self._thinning = network, budget, thinning
        self._counts: dict[tuple[int, int], set[int]] = defaultdict(set)
        self._utilisations: dict[tuple[int, int], set[float]] = defaultdict(set)

    def refine(self, draft: Draft) -> bool:
        """Makes the relaxation exact around a draft. False if it was so already."""
        before = self._refinements()
        loads = self._network.demands @ draft.shares
        for site, model, pattern in self._network.running(draft.patterns):
            for tier, count in enumerate(pattern.active):
                self._counts[site, tier] |= {count - 2, count - 1, count, count + 1}
                curve = model.curve(pattern) if model.given else model.tier_curve(tier, count)
                self._utilisations[site, tier].add(round(loads[site] / curve.throughput, 3) if count else 0.0)
        return self._refinements() > before

    def _refinements(self) -> int:
        return sum(map(len, self._counts.values())) + sum(map(len, self._utilisations.values()))

    def formulate(self, missing: float) -> "Formulation":
        network, program = self._network, Program()
        flows = Flows(program, network, missing, timed=True)
        counts: list[list[list[Terms]]] = []
        for site, model in enumerate(network.models):
            is_open = program.variable(upper=1, whole=True)
            counts.append([self._stage(program, flows, site, stage, is_open) for stage in self._stages(site)])
            shares = sorted(flows.arcs[site].items(), key=lambda arc: network.trips_s[arc[0], site])
            # A site that is only partly open would take its nearest clients whole. Rows for all cost more.
            for group in [*([arc] for arc in shares[:_NEAREST]), shares[_NEAREST:]]:
                program.require([*times(1, (share for _, share in group)), (is_open, -len(group))], most=0)
            program.require(_flat(counts[-1]), most=model.most_replicas)
        program.require([term for stages in counts for term in _flat(stages)], most=self._budget)
        return Formulation(network, program, flows, counts)

    def _stages(self, site: int) -> range:
        model = self._network.models[site]
        return range(1 if model.given else len(model.least))

    def _stage(self, program: Program, flows: Flows, site: int, stage: int, is_open: int) -> list[Terms]:
        """The replicas of each option."""
        total, choices, counts = self._network.total, [], []
        carried: Terms = []
        for option in self._options(site, stage):
            chosen = program.variable(upper=1, whole=True)
            count = [(chosen, float(option.fewest))]
            if option.most > option.fewest:
                count.append((program.variable(upper=option.most - option.fewest, whole=True), 1.0))
                program.require([count[1], (chosen, option.fewest - option.most)], most=0)
            if option.most:
                loads, present = self._points(site, stage, option)
                weights = [program.variable(cost) for cost in (present / total * MILLISECONDS).tolist()]
                program.require(count + times(-option.most, weights), 0, 0)
                carried += zip(weights, (-loads / total).tolist(), strict=True)
            choices.append(chosen)
            counts.append(count)
        program.require([(is_open, -1), *times(1, choices)], 0, 0)
        if carried:
            program.require(flows.loads[site] + carried, most=0)
        return counts

    def _points(self, site: int, stage: int, option: Option) -> tuple[Floats, Floats]:
        curve = option.curve
        top = min(curve.full, self._network.total * option.most / option.fewest)
        if self._thinning:
            loads = base_points(curve, top, self._thinning.points)
            return loads, curve.present(loads)
        seen = [each * curve.throughput for each in sorted(self._utilisations[site, stage]) if each]
        return corners_below(curve, distinct(np.append(base_points(curve, top, _TANGENTS), seen), top))

    def _options(self, site: int, tier: int) -> Iterator[Option]:
        model = self._network.models[site]
        if model.given:
            yield from (Option(replicas(p), replicas(p), model.curve(p)) for p in model.given)
            return
        count = model.least[tier]
        top = min(model.most[tier], self._budget - sum(model.least) + count) if count else 0
        while count <= top and model.is_usable:
            if self._thinning:
                yield Option(count, count, model.tier_curve(tier, count))
                count = max(min(math.floor(count * self._thinning.ratio), top), count + 1)
                continue
            most = top
            if not model.scales_evenly(tier):
                usual = count if count <= _EVERY_COUNT_UP_TO else math.floor(count * _RANGE_RATIO)
                most = min(top, usual, *(each for each in self._counts[site, tier] if each >= count))
            yield Option(count, most, model.tier_curve(tier, most, count))
            count = most + 1


@dataclass(frozen=True)
class Formulation:
    """`counts` are by site, tier and option."""

    network: Network
    program: Program
    flows: Flows
    counts: list[list[list[Terms]]]

    def draft(self, solution: Solution) -> Draft:
        patterns: list[Pattern | None] = []
        for model, stages in zip(self.network.models, self.counts, strict=True):
            taken = [[round(sum(solution.values[x] * n for x, n in terms)) for terms in s] for s in stages]
            if not any(map(any, taken)):
                patterns.append(None)
            else:
                given = model.given and model.given[int(np.argmax(taken[0]))]
                patterns.append(given or all_active([sum(options) for options in taken]))
        return Draft(tuple(patterns), self.flows.shares(solution))


def _flat(stages: list[list[Terms]]) -> Terms:
    return [term for options in stages for terms in options for term in terms]
