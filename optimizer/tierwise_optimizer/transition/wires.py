"""The traffic of running replicas in numbers, as they move one at a time.

It answers for all nodes at once what the checker answers for one, and shares no logic with it. Nodes and the
domains of every level have one numbering. A row of loads is outgoing, and the next incoming.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tierwise_optimizer.problem import Group, Problem, Role, Tier

if TYPE_CHECKING:  # that package loads OR-Tools, which the operator's main process does without
    from tierwise_optimizer.placement.arrays import Bools, Floats, Ints

_GIGABIT = 1e9
# Within the checker's own allowance for rounding.
_SLACK = 1 + 5e-10
_NOTHING = 1e-12


class Prospect(NamedTuple):
    """By node, with a replica put there: whether the limits allow it, what the traffic costs, how many hops
    it takes, and by how much links are over their limits. The last two are up to a constant.

    `burden` is by how much the links that the replica loads now are over their limits.
    """

    allowed: Bools
    cost: Floats
    hops: Floats
    excess: Floats
    burden: float


class Wires:
    """`cost` is weighted, in the money that moves are priced in. An `extra` replica is on no node yet."""

    def __init__(self, problem: Problem, nodes: Sequence[str], extra: Group | None = None) -> None:
        self._domains, self._limits, self._prices = _tree(problem, nodes)
        self._loads = np.zeros((2, len(self._limits)))
        self._rates: dict[Group, dict[Group, Floats]] = defaultdict(lambda: defaultdict(lambda: np.zeros(2)))
        self._totals: dict[Group, Floats] = defaultdict(lambda: np.zeros(2))
        self._latest: tuple[tuple[Group, int | None], Prospect] | None = None
        self.cost = 0.0
        tiers = {
            Group(service.name, tier.name, Role.ACTIVE): tier
            for service in problem.services
            for tier in service.tiers
        }
        self._connect(problem, tiers, extra)
        numbers = {name: number for number, name in enumerate(nodes)}
        self._counts = {
            group: np.bincount(
                self._domains[:, [numbers[node] for node in tiers[group].active.running]].ravel(),
                minlength=len(self._limits),
            )
            for group in self._totals
        }
        self._load()

    def __contains__(self, group: Group) -> bool:
        return group in self._counts

    @property
    def is_priced(self) -> bool:
        return bool(self._rates and self._prices.any())

    @property
    def is_overloaded(self) -> bool:
        return bool((self._loads > self._limits + 1).any())

    def count(self, group: Group, node: int, change: int) -> None:
        """A replica comes to that node, or with a change of -1 leaves it."""
        if group not in self._counts:
            return
        own, counts = self._domains[:, node], self._counts[group]
        counts[own] += min(change, 0)
        within = self._exchange(group, own).sum(axis=0)
        counts[own] += max(change, 0)
        self._loads[:, own] += change * (self._totals[group][:, None] - within)
        self.cost -= change * float(self._prices[own] @ within)
        self._latest = None

    def prospect(self, group: Group, node: int | None) -> Prospect:
        """For the replica on that node, or for the extra one."""
        if self._latest is None or self._latest[0] != (group, node):
            self._latest = (group, node), self._prospect(group, node)
        return self._latest[1]

    def _load(self) -> None:
        """A group at a time, because the loop that releases pods waits for this."""
        within = np.zeros(len(self._limits))
        for group, counts in self._counts.items():
            self._loads += self._totals[group][:, None] * counts
            for other, rates in self._rates.get(group, {}).items():
                within += rates[0] * counts * (self._counts[other] - (other == group))
        self._loads -= within
        self.cost -= float(self._prices @ within)

    def _prospect(self, group: Group, node: int | None) -> Prospect:
        totals, domains = self._totals[group][:, None], self._domains
        own = domains[:, node] if node is not None else domains[:0, 0]
        exchange = self._exchange(group, slice(None))
        exchange[:, own] -= self._rates.get(group, {}).get(group, np.zeros(2))[:, None]
        within = exchange.sum(axis=0)
        away = self._loads.copy()
        away[:, own] -= totals - within[own]
        inside, least = away + totals - within, _NOTHING * totals.sum()
        is_full = ((inside > self._limits) & (totals - exchange > least)).any(axis=0)
        # A replica that talks to another over a full link must be on the same side of it.
        is_needed = ((away > self._limits) & (exchange[::-1] > least)).any(axis=0)
        allowed = ~is_full[domains].any(axis=0) & (is_needed[domains].sum(axis=0) == is_needed.sum())
        saved = self._prices * within
        over_away, over_inside = (np.maximum(each - self._limits, 0).sum(axis=0) for each in (away, inside))
        return Prospect(
            allowed,
            self.cost + saved[own].sum() - saved[domains].sum(axis=0),
            -2 * within[domains].sum(axis=0),
            (over_inside - over_away)[domains].sum(axis=0),
            float(over_inside[own].sum() + np.delete(over_away * is_needed, own).sum()),
        )

    def _exchange(self, group: Group, domains: Ints | slice) -> Floats:
        """What one replica sends to, and receives from, those in each of the domains."""
        exchange = np.zeros_like(self._loads[:, domains])
        for other, rates in self._rates.get(group, {}).items():
            exchange += rates[:, None] * self._counts[other][domains]
        return exchange

    def _connect(self, problem: Problem, tiers: dict[Group, Tier], extra: Group | None) -> None:
        """As if each replica of this cluster were apart from all others."""
        apart = float(self._prices[self._domains[:, :1]].sum())

        def abroad(group: Group) -> dict[str, int]:
            outposts = tiers[group].outposts
            return {peer.name: outposts[peer.name].running for peer in problem.peers if peer.name in outposts}

        def size(group: Group | None) -> int:
            if group is None:
                return 1
            return len(tiers[group].active.running) + sum(abroad(group).values()) + (group == extra)

        for flow in problem.flows:
            source, target = flow.source, flow.target
            senders, receivers = size(source), size(target)
            if not (flow.bandwidth and senders and receivers):
                continue
            rate, is_inner = flow.bandwidth / (senders * receivers), source == target
            if source:
                self._totals[source][0] += rate * (receivers - is_inner)
            if target:
                self._totals[target][1] += rate * (senders - is_inner)
            if source and target:
                self._rates[source][target][0] += rate
                self._rates[target][source][1] += rate
                together = sum(count * abroad(target).get(peer, 0) for peer, count in abroad(source).items())
                together += is_inner * (senders - sum(abroad(source).values()))
                self.cost += apart * rate * (senders * receivers - together)


def _tree(problem: Problem, nodes: Sequence[str]) -> tuple[Ints, Floats, Floats]:
    """Each node's domain at each depth, and each domain's limit and price for a bit a second that leaves."""
    numbers: dict[object, int] = {}
    limits, prices, rows = list[float](), list[float](), list[int]()
    per_hop, bandwidths = (
        problem.weights.traffic / problem.weights.cost,
        {n.name: n.bandwidth for n in problem.nodes},
    )

    def way_down(node: str) -> Iterator[tuple[object, float, float]]:
        path: tuple[str | None, ...] = ()
        for level in problem.levels:
            path += (level.domains.get(node),)
            yield (
                ((len(path), node), math.inf, level.price)
                if None in path
                else (path, level.uplink, level.price)
            )
        yield node, bandwidths[node], 0.0

    for node in nodes:
        for domain, limit, price in way_down(node):
            if domain not in numbers:
                numbers[domain] = len(limits)
                limits.append(limit * _SLACK)
                prices.append((price + 2 * per_hop) / _GIGABIT)
            rows.append(numbers[domain])
    domains = np.array(rows, dtype=np.int64).reshape(len(nodes), len(problem.levels) + 1).T
    return domains, np.array(limits, dtype=np.float64), np.array(prices, dtype=np.float64)
