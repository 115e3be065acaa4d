"""The tree of a problem with its domains and links numbered, and the flows on it.

A *depth* is a level, or last the nodes themselves. A node has one domain at each, and no two depths share a
number. Peers are numbered after the domains. A link is twice its domain, plus one if it is outgoing.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache

from tierwise_optimizer.placement.flows import Flows, IndexedFlow
from tierwise_optimizer.placement.prices import CostScale
from tierwise_optimizer.plan import Link
from tierwise_optimizer.problem import Problem


class Network:
    """`limits` are by domain, in the unit of the flows, and only those that some plan could exceed."""

    def __init__(self, problem: Problem, flows: Flows, scale: CostScale) -> None:
        self._problem, self._unit, self._rates, self._scale = problem, flows.unit, flows.rates, scale
        self.flows, self.is_priced, self.is_precise = flows.indexed, any(flows.rates), flows.is_precise
        self.depths = len(problem.levels) + 1
        self.depth_of: list[int] = []
        self._links: dict[int, tuple[str | None, tuple[str, ...], float]] = {}
        numbers: dict[tuple[str, ...], int] = {}
        self.paths = [self._path(node.name, node.bandwidth, numbers) for node in problem.nodes]
        self.node_of = {path[-1]: node for node, path in enumerate(self.paths)}
        limit = cache(flows.limit)
        limits = {domain: limit(bandwidth) for domain, (_, _, bandwidth) in self._links.items()}
        self.limits = {domain: units for domain, units in limits.items() if units is not None}
        self._flows_by_group: dict[int, list[IndexedFlow]] = defaultdict(list)
        for flow in self.flows:
            for group, _, _ in flow.ends:
                self._flows_by_group[group].append(flow)
        self._tariffs: dict[tuple[IndexedFlow, int], tuple[int, list[int]]] = {}

    @property
    def domain_count(self) -> int:
        return len(self.depth_of)

    def flows_of(self, groups: Iterable[int]) -> list[IndexedFlow]:
        return list(dict.fromkeys(flow for group in groups for flow in self._flows_by_group.get(group, ())))

    def talks(self, group: int) -> bool:
        return group in self._flows_by_group

    def tariff(self, flow: IndexedFlow, pairs: int) -> tuple[int, list[int]]:
        """For one of so many pairs: its load, and by depth its cost if it is apart there."""
        if (flow, pairs) not in self._tariffs:
            share = flow.bandwidth / pairs
            costs = [self._scale.whole(share * r) if r and flow.is_internal else 0 for r in self._rates]
            self._tariffs[flow, pairs] = math.ceil(share / self._unit), costs
        return self._tariffs[flow, pairs]

    def tally(self, nodes: Mapping[int, int], peers: Mapping[int, int] | None = None) -> dict[int, int]:
        """Replicas by domain at every depth, and by peer."""
        tally = {self.domain_count + peer: count for peer, count in (peers or {}).items()}
        for node, count in nodes.items():
            for domain in self.paths[node]:
                tally[domain] = tally.get(domain, 0) + count
        return tally

    def depths_of(self, domain: int) -> range:
        """At which a replica that is there is apart from one that is not."""
        if domain >= self.domain_count:
            return range(self.depths)
        return range(self.depth_of[domain], self.depth_of[domain] + 1)

    def place_of(self, node: int) -> tuple[int, int]:
        """Nodes are alike if they have the same: the lowest domain with a name, and a limit."""
        *above, own = self.paths[node]
        named = [domain for domain in above if domain in self._links]
        return named[-1] if named else -1, self.limits.get(own, -1)

    def lack(self, link: int, load: int) -> tuple[Link, float]:
        """The bits a second by which the load is above the link's limit."""
        level, path, bandwidth = self._links[link // 2]
        return Link(level, path, bool(link % 2)), self.bits(load) - bandwidth

    def bits(self, load: int) -> float:
        return float(load * self._unit)

    def _path(self, node: str, bandwidth: float, numbers: dict[tuple[str, ...], int]) -> tuple[int, ...]:
        names: tuple[str, ...] = ()
        path: list[int] = []
        for level in self._problem.levels:
            if node not in level.domains:
                break
            names = (*names, level.domains[node])
            if names not in numbers:
                numbers[names] = self._new_domain(len(path))
                self._links[numbers[names]] = level.name, names, level.uplink
            path.append(numbers[names])
        path += map(self._new_domain, range(len(path), self.depths))
        self._links[path[-1]] = None, (node,), bandwidth
        return tuple(path)

    def _new_domain(self, depth: int) -> int:
        self.depth_of.append(depth)
        return len(self.depth_of) - 1
