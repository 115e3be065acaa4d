"""A layout's traffic. A flow is counted again only when it is asked for and one of its ends has changed."""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tierwise_optimizer.placement.flows import OUTSIDE, IndexedFlow
from tierwise_optimizer.placement.network import Network

_Replicas = Sequence[Mapping[int, int]]
"""By group, and by node or peer."""


@dataclass(frozen=True)
class Entry:
    """One flow. `apart` are its pairs that are, by depth, and `loads` are by link that has a limit."""

    pairs: int
    apart: Sequence[int]
    loads: Mapping[int, int]
    hops: int = 0
    cost: int = 0


_IDLE = Entry(0, (), {})


class Ledger:
    """`hops` are half the hop traffic, in the unit of the flows, and `cost` is in that of all costs.

    `over` are the links that are above their limits, whether those bind or not.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.entries = dict.fromkeys(network.flows, _IDLE)
        self.loads: dict[int, int] = {}
        self.over: set[int] = set()
        self.hops = self.cost = 0
        self.stale = {group for flow in network.flows for group, _, _ in flow.ends}
        self.tallies: dict[int, tuple[int, Mapping[int, int]]] = {OUTSIDE: (1, {})}
        """By end of a flow, its count of replicas and where they are."""

    def copy(self) -> "Ledger":
        other = copy.copy(self)
        for name in ("entries", "loads", "over", "stale", "tallies"):
            setattr(other, name, getattr(self, name).copy())
        return other

    def update(self, placed: _Replicas, burst: _Replicas) -> None:
        for group in filter(self.network.talks, self.stale):
            count = sum(placed[group].values()) + sum(burst[group].values())
            self.tallies[group] = count, self.network.tally(placed[group], burst[group])
        for flow in self.network.flows_of(self.stale):
            self._book(self.entries[flow], -1)
            self.entries[flow] = self._entry(flow)
            self._book(self.entries[flow], 1)
        self.stale = set()

    def crossing(self) -> list[float]:
        """By depth, the bits a second between replicas that are apart there."""
        busy = [(float(flow.bandwidth), entry) for flow, entry in self.entries.items() if entry.pairs]
        return [
            math.fsum(bandwidth * entry.apart[depth] / entry.pairs for bandwidth, entry in busy)
            for depth in range(self.network.depths)
        ]

    def _entry(self, flow: IndexedFlow) -> Entry:
        network, pairs = self.network, self.tallies[flow.source][0] * self.tallies[flow.target][0]
        if not pairs:
            return _IDLE
        share, costs = network.tariff(flow, pairs)
        apart, loads = [0] * network.depths, {}
        for near, far, outgoing in flow.ends:
            far_count, far_inside = self.tallies[far]
            for domain, count in self.tallies[near][1].items() if outgoing or network.limits else ():
                crossing = count * (far_count - far_inside.get(domain, 0))
                if crossing and domain in network.limits:
                    loads[2 * domain + outgoing] = share * crossing
                for depth in network.depths_of(domain) if outgoing and far != OUTSIDE else ():
                    apart[depth] += crossing
        cost = sum(each * count for each, count in zip(costs, apart, strict=True))
        return Entry(pairs, apart, loads, share * sum(apart), cost)

    def _book(self, entry: Entry, sign: int) -> None:
        self.hops += sign * entry.hops
        self.cost += sign * entry.cost
        for link, load in entry.loads.items():
            self.loads[link] = self.loads.get(link, 0) + sign * load
            if self.loads[link] > self.network.limits[link // 2]:
                self.over.add(link)
            else:
                self.over.discard(link)
