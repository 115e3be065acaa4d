"""Choose nodes and peers for the new replicas of one group."""

from collections.abc import Iterable, Mapping
from enum import Enum, auto

import numpy as np

from tierwise_optimizer.placement.arrays import Bools, Floats, Ints
from tierwise_optimizer.placement.instance import IndexedGroup
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.rules import is_open_peer, open_nodes
from tierwise_optimizer.placement.soundness import is_within_slack
from tierwise_optimizer.placement.vacancies import peer_vacancies, quota_vacancies, vacancies


class Fit(Enum):
    """How to choose among the nodes that are paid for."""

    HOME = auto()  # where the group runs now, else as TIGHT
    TIGHT = auto()  # the least room left
    ALIGNED = auto()  # free room in the proportions of the demand
    ROOMY = auto()  # the most room for this demand


class Packer:
    """Nodes that are in use, free of charge or `shortlisted` count as paid for, and fill first."""

    def __init__(self, layout: Layout, fit: Fit, shortlisted: Bools | None = None) -> None:
        self.layout, self.instance, self._fit = layout, layout.instance, fit
        self._prepaid = self.instance.cost_units == 0
        if shortlisted is not None:
            self._prepaid |= shortlisted
        self.backlog = 0.0
        """The size of all that is still to be placed: a node larger than this is no bargain."""
        self.most_local: Mapping[int, int] = {}
        """By group, its part of a quota that others are waiting for."""
        self.guide: Layout | None = None
        """Where replicas are at home, in place of where they run."""
        self.confined: dict[int, tuple[Bools, set[int]]] = {}
        """By group, the nodes and peers that were chosen for it and for those that must be with it."""

    @property
    def paid(self) -> Bools:
        paid: Bools = self._prepaid | self.layout.used
        return paid

    def vacancies(self, group: IndexedGroup) -> Ints:
        vacant = vacancies(self.layout, group)
        return vacant * self.confined[group.index][0] if group.index in self.confined else vacant

    def may_send(self, group: IndexedGroup, peer: int) -> bool:
        """Whether anything but a lack of room keeps the group's next replica from the peer."""
        layout, rules = self.layout, self.instance.rules_of(group)
        return (
            (group.index not in self.confined or peer in self.confined[group.index][1])
            and is_within_slack(layout, group, peer)
            and all(is_open_peer(layout, rule, group, peer) for rule in rules if rule.on_peers)
        )

    def place(self, group: IndexedGroup, wanted: int, *, paid_only: bool = False) -> int:
        """Put up to `wanted` new replicas on nodes, and return how many are left."""
        allowed = min(wanted, quota_vacancies(self.layout, group))
        if group.index in self.most_local:
            allowed = min(
                allowed, self.most_local[group.index] - sum(self.layout.placed[group.index].values())
            )
        return wanted - allowed + self._place(group, allowed, paid_only) if allowed > 0 else wanted

    def _place(self, group: IndexedGroup, wanted: int, paid_only: bool) -> int:
        rules = self.instance.rules_of(group)
        room = self.vacancies(group)
        homes = np.zeros_like(room)
        if self._fit is Fit.HOME:
            for node, running in (self.guide.placed[group.index] if self.guide else group.running).items():
                homes[node] = running - self.layout.placed[group.index].get(node, 0)
        while wanted:
            vacant = room.copy()
            for rule in rules:
                vacant *= open_nodes(self.layout, rule, group, vacant, wanted)
            size = 1 if rules else wanted
            at_home = np.minimum(homes, vacant)
            batch = _batch(np.flatnonzero(at_home > 0), at_home, size) or self._next_batch(
                group, vacant, size, paid_only
            )
            if not batch:
                break
            for node, count in batch:
                self.layout.add(group, node, count)
                self.backlog -= count * self.instance.sizes[group.index]
                wanted -= count
                room[node] -= count
                homes[node] -= count
        return wanted

    def burst(self, group: IndexedGroup, wanted: int, peers: Iterable[int] | None = None) -> int:
        """Send up to `wanted` replicas to the cheapest peers, or to these, and return how many are left."""
        is_ruled = any(rule.on_peers for rule in self.instance.rules_of(group))
        for peer in group.prices if peers is None else peers:
            room = peer_vacancies(self.layout, group, peer) if wanted else 0
            while (count := min(wanted, room, 1 if is_ruled else room)) and self.may_send(group, peer):
                self.layout.send(group, peer, count)
                wanted -= count
                room -= count
        return wanted

    def _next_batch(
        self, group: IndexedGroup, vacant: Ints, wanted: int, paid_only: bool
    ) -> list[tuple[int, int]]:
        nodes = np.flatnonzero((vacant > 0) & self.paid)
        if len(nodes):
            nodes = nodes[_lowest(self._misfit(group, nodes), wanted)]
            if self._fit in (Fit.ALIGNED, Fit.ROOMY) and vacant[nodes].max() > 1:
                # These scores change with each replica, so look again after a part of them.
                return [(node, 1) for node in nodes[: 1 + wanted // 4].tolist()]
        elif not paid_only:
            nodes = np.flatnonzero(vacant)
            nodes = nodes[_lowest(self._price_per_replica(group, nodes, wanted), wanted)]
        return _batch(nodes, vacant, wanted)

    def _misfit(self, group: IndexedGroup, nodes: Ints) -> Floats:
        layout, worth = self.layout, self.instance.worth
        free, demand = layout.free.take(nodes, axis=1) * worth[:, None], group.demand * worth
        if self._fit is Fit.ALIGNED:
            lengths = np.sqrt((free * free).sum(axis=0) * (demand @ demand))
            misfit = -(demand @ free) / (lengths + 1e-12)
        elif self._fit is Fit.ROOMY:
            misfit = -(demand @ free) / self.instance.sizes[group.index]
        else:
            misfit = free.sum(axis=0)
        if group.passive:
            growth = np.maximum(group.promotion[:, None] - layout.pool.take(nodes, axis=1), 0)
            misfit += 4 * (worth @ growth)
        if self.instance.problem.max_services_per_node is not None:
            # Joining its own service costs a replica none of the node's few places for services.
            joins = np.zeros(self.instance.node_count)
            joins[list(layout.tenancy[group.service])] = 1
            misfit -= joins[nodes]
        return np.asarray(misfit, dtype=float)

    def _price_per_replica(self, group: IndexedGroup, nodes: Ints, wanted: int) -> Floats:
        """A node's cost, shared among as many replicas of this shape as could come to fill it."""
        holds = np.full(len(nodes), max(wanted, self.backlog / self.instance.sizes[group.index]), dtype=float)
        for resource in group.resources:
            if demand := group.demand[resource]:
                holds = np.minimum(holds, self.instance.room[resource, nodes] / demand)
        prices: Floats = self.instance.cost_units[nodes] / holds
        return prices


def _batch(nodes: Ints, vacant: Ints, wanted: int) -> list[tuple[int, int]]:
    batch = []
    for node in nodes[:wanted].tolist():
        if count := min(wanted, int(vacant[node])):
            batch.append((node, count))
            wanted -= count
    return batch


def _lowest(scores: Floats, count: int) -> Ints:
    if count == 1 and len(scores):
        return np.array([scores.argmin()])
    return np.argsort(scores, kind="stable")[:count]
