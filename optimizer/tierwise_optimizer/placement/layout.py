"""A plan while it is being worked on, with running totals by node."""

import copy
from collections.abc import Iterable

import numpy as np

from tierwise_optimizer.placement.arrays import Bools
from tierwise_optimizer.placement.instance import REFUSED, Counts, IndexedGroup, Instance
from tierwise_optimizer.placement.ledger import Ledger
from tierwise_optimizer.placement.lodgings import Berths, Lodgings

Placement = tuple[Counts, Counts, Berths]
"""A group's replicas by node, by peer and on the peers' nodes."""


class Layout:
    """Starts empty, with every service refused. It keeps the books and enforces no rule."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.choices = [REFUSED] * len(instance.services)
        self.placed: list[dict[int, int]] = [{} for _ in instance.groups]  # by group and node
        self.burst: list[dict[int, int]] = [{} for _ in instance.groups]  # by group and peer
        self.hosted: list[dict[int, int]] = [{} for _ in range(instance.node_count)]  # by node and group
        self.tenancy: list[dict[int, int]] = [{} for _ in instance.services]  # by service and node
        self.peer_room = [dict(limit) for limit in instance.peer_limits]  # negative where overdrawn
        # By peer and resource, the replicas beyond the running ones that take any of it.
        self.arrivals = np.zeros((len(instance.peer_limits), len(instance.resources)), dtype=np.int64)
        self.lodgings = Lodgings(instance)
        self.quota_room = {quota: quota.room for quota in instance.quotas}  # negative where overdrawn
        self.free = instance.room.copy()  # less the backup pool; negative where a node is overfull
        self.pool = np.zeros_like(instance.room)
        self.passive_count = np.zeros(instance.node_count, dtype=np.int64)
        self.service_count = np.zeros(instance.node_count, dtype=np.int64)
        self._ledger = Ledger(instance.network) if instance.network else None

    @classmethod
    def of_running(cls, instance: Instance, groups: Iterable[IndexedGroup]) -> "Layout":
        layout = cls(instance)
        for group in groups:
            for node, count in group.running.items():
                layout.add(group, node, count)
            for peer, count in group.away.items():
                layout.send(group, peer, count)
        return layout

    def copy(self) -> "Layout":
        other = copy.copy(self)
        other.choices = self.choices.copy()
        for name in ("placed", "burst", "hosted", "tenancy", "peer_room"):
            setattr(other, name, [counts.copy() for counts in getattr(self, name)])
        for name in ("quota_room", "free", "pool", "passive_count", "service_count", "arrivals", "lodgings"):
            setattr(other, name, getattr(self, name).copy())
        other._ledger = self._ledger and self._ledger.copy()
        return other

    def within(self, instance: Instance) -> "Layout":
        """A copy, in another screening of the same problem that has its choices."""
        other = self.copy()
        other.instance = instance
        if instance.network is not self.instance.network:
            other._ledger = Ledger(instance.network) if instance.network else None
        for service, mine in zip(instance.services, self.instance.services, strict=True):
            if (choice := self.choices[service.index]) != REFUSED:
                origins = [terms.origin for terms in service.terms]
                other.choices[service.index] = origins.index(mine.terms[choice].origin)
        return other

    @property
    def used(self) -> Bools:
        return self.service_count > 0

    @property
    def ledger(self) -> Ledger | None:
        """None if there are no flows."""
        if self._ledger and self._ledger.stale:
            self._ledger.update(self.placed, self.burst)
        return self._ledger

    def staying(self, group: IndexedGroup) -> Counts:
        if not self._may_stay(group):
            return {}
        placed = self.placed[group.index]
        return {node: min(count, placed[node]) for node, count in group.running.items() if node in placed}

    def new(self, group: IndexedGroup) -> Counts:
        staying, placed = self.staying(group), self.placed[group.index]
        if not staying:
            return placed
        return {node: extra for node, count in placed.items() if (extra := count - staying.get(node, 0))}

    def staying_away(self, group: IndexedGroup) -> list[int]:
        """The peers that have a staying replica."""
        return [peer for peer in self.burst[group.index] if peer in group.away and self._may_stay(group)]

    def new_away(self, group: IndexedGroup) -> list[int]:
        """The peers that have a new replica."""
        return [p for p in self.burst[group.index] if self.beyond(group, p) or not self._may_stay(group)]

    def beyond(self, group: IndexedGroup, peer: int) -> int:
        """How many more replicas the peer has than run there."""
        return max(0, self.burst[group.index].get(peer, 0) - group.away.get(peer, 0))

    def count(self, group: IndexedGroup) -> int:
        return sum(self.placed[group.index].values()) + sum(self.burst[group.index].values())

    def placement(self, group: IndexedGroup) -> Placement:
        return dict(self.placed[group.index]), dict(self.burst[group.index]), self.lodgings.of(group)

    def add(self, group: IndexedGroup, node: int, count: int) -> None:
        """Put replicas on a node, or take them off if `count` is negative."""
        _bump(self.placed[group.index], node, count)
        _bump(self.hosted[node], group.index, count)
        if self._ledger:
            self._ledger.stale.add(group.index)
        if tenants := _bump(self.tenancy[group.service], node, count):
            self.service_count[node] += tenants
        self.free[:, node] -= group.demand * count
        for quota, amount in self.instance.quota_usage.get(group.index, ()):
            self.quota_room[quota] -= amount * count
        if group.passive:
            self.passive_count[node] += count
            self._resize_pool(node, group if count > 0 else None)

    def send(self, group: IndexedGroup, peer: int, count: int) -> None:
        """Burst replicas, or take them back if `count` is negative. Those that fit get a berth."""
        before = self.beyond(group, peer)
        _bump(self.burst[group.index], peer, count)
        if self._ledger:
            self._ledger.stale.add(group.index)
        for resource in self.peer_room[peer]:
            self.peer_room[peer][resource] -= int(group.demand[resource]) * count
        if (after := self.beyond(group, peer)) != before:
            self.arrivals[peer, group.resources] += after - before
            if peer in self.lodgings.free:
                self.lodgings.lodge(group, peer, after)

    def assign(self, group: IndexedGroup, nodes: Counts, peers: Counts, berths: Berths | None = None) -> None:
        """Make these the group's only replicas."""
        for now, wanted, change in (
            (self.placed[group.index], nodes, self.add),
            (self.burst[group.index], peers, self.send),
        ):
            if now != wanted:
                for place in {**now, **wanted}:
                    if difference := wanted.get(place, 0) - now.get(place, 0):
                        change(group, place, difference)
        if berths is not None and berths != self.lodgings.of(group):
            self.lodgings.put(group, berths)

    def _may_stay(self, group: IndexedGroup) -> bool:
        return self.instance.problem.keep_running or self.choices[group.service] == REFUSED

    def _resize_pool(self, node: int, arrival: IndexedGroup | None) -> None:
        if arrival:
            pool = np.maximum(self.pool[:, node], arrival.promotion)
        else:
            steps = [self.instance.groups[group].promotion for group in self.hosted[node]]
            pool = np.max(steps, axis=0) if steps else np.zeros_like(self.pool[:, node])
        self.free[:, node] -= pool - self.pool[:, node]
        self.pool[:, node] = pool


def _bump(counts: dict[int, int], key: int, change: int) -> int:
    """Change a count, keeping no zeros, and return by how much the number of keys changed."""
    before = len(counts)
    if total := counts.get(key, 0) + change:
        counts[key] = total
    else:
        counts.pop(key, None)
    return len(counts) - before
