"""The peers' nodes that are known, and where on them the replicas beyond the running ones would fit."""

import copy
from collections import Counter
from collections.abc import Mapping
from itertools import islice

import numpy as np

from tierwise_optimizer.placement.arrays import Ints
from tierwise_optimizer.placement.instance import Counts, IndexedGroup, Instance

Berths = Mapping[int, Counts]
"""A group's replicas by peer and by node of that peer. They are replaced and never changed."""


def node_vacancies(free: Ints, demand: Ints, slots: Ints) -> Ints:
    taken = demand > 0
    vacant: Ints = np.maximum(np.vstack([slots, free[taken] // demand[taken, None]]).min(axis=0), 0)
    return vacant


def first(counts: Counts, wanted: int) -> dict[int, int]:
    """So many of the replicas."""
    return dict(Counter(islice(Counter(counts).elements(), max(wanted, 0))))


class Lodgings:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.free = {peer: room.copy() for peer, room in instance.peer_nodes.items()}
        self._berths: dict[int, Berths] = {}

    def copy(self) -> "Lodgings":
        other = copy.copy(self)
        other.free, other._berths = {peer: free.copy() for peer, free in self.free.items()}, {**self._berths}
        return other

    def of(self, group: IndexedGroup) -> Berths:
        return self._berths.get(group.index, {})

    def count(self, group: IndexedGroup, peer: int) -> int:
        return sum(self.of(group).get(peer, {}).values())

    def vacancies(self, group: IndexedGroup, peer: int) -> Ints:
        """By node of the peer."""
        slots = group.outposts[peer].slots
        assert slots is not None
        if taken := self.of(group).get(peer):
            slots = slots.copy()
            slots[list(taken)] -= list(taken.values())
        return node_vacancies(self.free[peer], group.demand, slots)

    def put(self, group: IndexedGroup, berths: Berths) -> None:
        """In place of those that it has, and whether or not they fit."""
        for sign, each in ((1, self.of(group)), (-1, berths)):
            for peer, nodes in each.items():
                for node, count in nodes.items():
                    self.free[peer][:, node] += sign * count * group.demand
        self._berths[group.index] = {peer: nodes for peer, nodes in berths.items() if nodes}

    def lodge(self, group: IndexedGroup, peer: int, wanted: int) -> None:
        """Give berths up, or take the tightest ones, until it has so many or the peer is full."""
        nodes = first(self.of(group).get(peer, {}), wanted)
        if missing := wanted - sum(nodes.values()):
            vacant = self.vacancies(group, peer)
            roomy = np.flatnonzero(vacant)
            left = self._instance.worth @ self.free[peer][:, roomy]
            for node in roomy[np.argsort(left, kind="stable")][:missing].tolist():
                if count := min(missing, int(vacant[node])):
                    nodes[node] = nodes.get(node, 0) + count
                    missing -= count
        self.put(group, {**self.of(group), peer: nodes})
