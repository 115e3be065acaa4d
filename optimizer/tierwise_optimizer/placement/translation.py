"""A layout as a solution of the compiled search's packing problem, and back."""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator
from typing import NamedTuple

import numpy as np

from tierwise_optimizer.placement import _native
from tierwise_optimizer.placement.arrays import Ints
from tierwise_optimizer.placement.freedom import Freedom, FreeService
from tierwise_optimizer.placement.goals import Goal, burst_weight
from tierwise_optimizer.placement.instance import IndexedGroup
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.quotas import IndexedQuota
from tierwise_optimizer.placement.tethers import Tethers

_PLENTY = 2**30
_FILLED = 90  # per cent of a crowded peer's nodes


class _Offer(NamedTuple):
    """`place` is the compiled search's peer. Replicas that are tethered have one of their own."""

    peer: int
    place: int
    price: int


class Translation:
    """Services that differ only in name become one, of which `_members` are the real groups."""

    def __init__(
        self,
        layout: Layout,
        goal: Goal,
        rationed: Collection[IndexedQuota] = (),
        tethers: Tethers | None = None,
    ) -> None:
        self._goal, self._instance = goal, layout.instance
        freedom = Freedom(layout, goal, rationed, tethers or Tethers())
        self._held, self._recallable, self.is_exact = freedom.held, freedom.recallable, freedom.is_exact
        self.is_thorough = self.is_exact or (bool(rationed or tethers) and not freedom.holds_rules)
        """Whether it leaves little for CP-SAT to gain."""
        self._nodes = freedom.open_nodes()
        self._numbers = {node: number for number, node in enumerate(self._nodes.tolist())}
        self._tethered: list[tuple[IndexedGroup, int]] = []
        self._offers = {
            g.index: self._offers_to(g, freedom) for f in freedom.services for g in f.service.groups
        }
        self._peer_rooms = [
            self._peer_room(layout, peer, freedom) for peer in range(len(self._held.peer_room))
        ]
        alike: dict[Hashable, list[FreeService]] = defaultdict(list)
        for free in freedom.services:
            alike[self._likeness(free)].append(free)
        self._services = list(alike.values())
        self._members = [
            [free.service.groups[at] for free in frees]
            for frees in self._services
            for at in range(len(frees[0].service.groups))
        ]
        self._needs = [
            [int(free.needs[0, at]) for free in frees]
            for frees in self._services
            for at in range(len(frees[0].service.groups))
        ]
        self._node_costs = np.where(self._held.used | (goal is not Goal.COST), 0, self._instance.cost_units)[
            self._nodes
        ]
        self._move_cost = self._instance.move_units if goal is Goal.COST else 0
        self.unit = (
            math.gcd(
                self._move_cost,
                *self._node_costs.tolist(),
                *(cost for free in freedom.services for cost in free.costs),
                *(offer.price for group, *_ in self._members for offer in self._offers[group.index]),
            )
            or 1
        )
        """Costs are divided by this, so that bounds round up further."""
        self.problem = self._problem()

    def solution_of(self, layout: Layout) -> _native.Solution:
        """The layout must have the held replicas where they were."""
        solution = _native.Solution(self.problem)
        for number, (first, *_) in enumerate(self._services):
            solution.choose(number, first.choices.index(layout.choices[first.service.index]))
        for number, groups in enumerate(self._members):
            for group in groups:
                held = self._held.placed[group.index]
                for node, count in layout.placed[group.index].items():
                    if free := count - held.get(node, 0):
                        solution.add(self._numbers[node], number, free)
                for at, (peer, _, _) in enumerate(self._offers[group.index]):
                    if count := layout.burst[group.index].get(peer, 0) - self._fixed(group, peer):
                        solution.send(number, at, count)
        return solution

    def layout_of(self, solution: _native.Solution) -> Layout:
        layout = self._held.copy()
        for frees, pattern in zip(self._services, solution.choices(), strict=True):
            for free in frees:
                layout.choices[free.service.index] = free.choices[pattern]
        unplaced = [
            list(zip(groups, needs, strict=True))
            for groups, needs in zip(self._members, self._needs, strict=True)
        ]

        def shares(number: int, count: int) -> Iterator[tuple[IndexedGroup, int]]:
            waiting = unplaced[number]
            while count:
                group, need = waiting[-1]
                share = min(count, need) if len(waiting) > 1 else count
                waiting[-1:] = [(group, need - share)] if need > share or len(waiting) == 1 else []
                count -= share
                yield group, share

        for node, number, count in solution.placed():
            for group, share in shares(number, count):
                layout.add(group, int(self._nodes[node]), share)
        sent = {pair: -self._recallable[pair[0].index][pair[1]] for pair in self._tethered}
        for number, offer, count in solution.bursts():
            for group, share in shares(number, count):
                pair = group, self._offers[group.index][offer].peer
                sent[pair] = sent.get(pair, 0) + share
        # Berths are first given up, and then found for the largest replicas.
        for group, peer in sorted(
            sent, key=lambda pair: (sent[pair] > 0, -self._instance.sizes[pair[0].index])
        ):
            layout.send(group, peer, sent[group, peer])
        return layout

    def _offers_to(self, group: IndexedGroup, freedom: Freedom) -> list[_Offer]:
        places = {peer: peer for peer in freedom.open_peers.get(group.index, ())}
        for peer in self._recallable.get(group.index, ()):
            places[peer] = len(self._held.peer_room) + len(self._tethered)
            self._tethered.append((group, peer))
        peers = (peer for peer in group.prices if peer in places)
        return [_Offer(p, places[p], burst_weight(self._instance, self._goal, group, p)) for p in peers]

    def _fixed(self, group: IndexedGroup, peer: int) -> int:
        return self._held.burst[group.index].get(peer, 0) - self._recallable.get(group.index, {}).get(peer, 0)

    def _peer_room(self, layout: Layout, peer: int, freedom: Freedom) -> list[int]:
        """By resource, what its limit and all its nodes together have for free replicas; -1 for plenty."""
        running, sent, wanted = np.zeros((3, len(self._instance.resources)), dtype=object)
        for free in freedom.services:
            for at, group in enumerate(free.service.groups):
                if peer in freedom.open_peers.get(group.index, ()):
                    free_count = layout.burst[group.index].get(peer, 0) - self._fixed(group, peer)
                    sent += group.demand.astype(object) * free_count
                    running += group.demand.astype(object) * group.away.get(peer, 0)
                    wanted += group.demand.astype(object) * int(free.needs[:, at].max())
        rooms = {r: max(left, running[r]) for r, left in self._held.peer_room[peer].items()}
        for resource, nodes in enumerate(self._held.lodgings.free.get(peer, ())):
            room = sum(nodes.tolist()) * (_FILLED if peer in freedom.tethers.crowded else 100) // 100
            if (total := max(room + running[resource], sent[resource])) < rooms.get(
                resource, wanted[resource]
            ):
                rooms[resource] = total
        return [rooms.get(resource, -1) for resource in range(len(running))]

    def _tethered_room(self, group: IndexedGroup, peer: int) -> list[int]:
        room, resource = [-1] * len(group.demand), group.resources[0]
        room[resource] = int(group.demand[resource]) * self._recallable[group.index][peer]
        return room

    def _movable(self, group: IndexedGroup) -> int:
        """The running replicas that could be moves beyond those that are held."""
        if self._instance.problem.keep_running or self._held.placed[group.index]:
            return 0
        return max(0, group.running_count - sum(self._fixed(group, peer) for peer in group.prices))

    def _likeness(self, free: FreeService) -> Hashable:
        """Equal only for services whose replicas can stand in for each other on any node."""
        is_plain = (
            self._instance.problem.max_services_per_node is None
            and free.needs.shape == (1, 2)
            and not free.service.is_running
            and not free.needs[0, 1]
            and not self._held.tenancy[free.service.index]
            and free.service.groups[0].tier.max_per_node >= free.needs[0, 0]
        )
        if not is_plain:
            return free.service.index
        active = free.service.groups[0]
        return (
            active.demand.tobytes(),
            id(active.eligible),
            tuple(active.prices.items()),
            *self._offers[active.index],
        )

    def _problem(self) -> _native.Problem:
        instance = self._instance
        masks = {id(groups[0].eligible): groups[0].eligible for groups in self._members}
        table = np.array([mask[self._nodes] for mask in masks.values()], dtype=bool).reshape(
            len(masks), len(self._nodes)
        )
        kinds: dict[bytes, int] = {}
        kind_of = [kinds.setdefault(column.tobytes(), len(kinds)) for column in table.T]
        problem = _native.Problem(
            instance.worth.tolist(),
            [[bool(kind[row]) for kind in kinds] for row in range(len(masks))],
            [*self._peer_rooms, *(self._tethered_room(*pair) for pair in self._tethered)],
            self._move_cost // self.unit,
        )
        self._add_services(problem, {mask: number for number, mask in enumerate(masks)})
        self._add_nodes(problem, kind_of)
        problem.complete()
        return problem

    def _add_services(self, problem: _native.Problem, masks: dict[int, int]) -> None:
        for frees in self._services:
            first = frees[0]
            needs = sum((free.needs for free in frees[1:]), first.needs)
            for group in first.service.groups:
                problem.add_group(
                    min(group.tier.max_per_node, _PLENTY) if len(frees) == 1 else _PLENTY,
                    masks[id(group.eligible)],
                    self._movable(group),
                    group.demand.tolist(),
                    group.promotion.tolist(),
                    [(place, price // self.unit) for _, place, price in self._offers[group.index]],
                )
            problem.close_service(
                [(row, cost // self.unit) for row, cost in zip(needs.tolist(), first.costs, strict=True)]
            )

    def _add_nodes(self, problem: _native.Problem, kinds: list[int]) -> None:
        limits, held, nodes = self._instance.problem, self._held, self._nodes
        residents: dict[int, list[tuple[int, int]]] = defaultdict(list)
        homes: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for number, (group, *_) in enumerate(self._members):
            for node, count in held.placed[group.index].items():
                residents[node].append((number, count))
            if not limits.keep_running and not held.placed[group.index]:
                for node, count in group.running.items():
                    homes[node].append((number, count))

        def slots(most: int | None, taken: Ints) -> list[int]:
            return [
                _PLENTY if most is None else min(max(most - count, 0), _PLENTY)
                for count in taken[nodes].tolist()
            ]

        for fields in zip(
            (held.free + held.pool).T[nodes].tolist(),
            held.pool.T[nodes].tolist(),
            slots(limits.max_passive_per_node, held.passive_count),
            slots(limits.max_services_per_node, held.service_count),
            kinds,
            (self._node_costs // self.unit).tolist(),
            (residents[node] for node in self._numbers),
            (homes[node] for node in self._numbers),
            strict=True,
        ):
            problem.add_node(*fields)
