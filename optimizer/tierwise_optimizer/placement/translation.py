"""A layout as a solution of the compiled search's packing problem, and back."""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator

import numpy as np

from tierwise_optimizer.placement import _native
from tierwise_optimizer.placement.arrays import Ints
from tierwise_optimizer.placement.freedom import Freedom, FreeService
from tierwise_optimizer.placement.goals import Goal, burst_weight
from tierwise_optimizer.placement.instance import IndexedGroup
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.quotas import IndexedQuota

_PLENTY = 2**30


class Translation:
    """Services that differ only in name become one, of which `_members` are the real groups."""

    def __init__(self, layout: Layout, goal: Goal, rationed: Collection[IndexedQuota] = ()) -> None:
        self._goal, self._instance = goal, layout.instance
        freedom = Freedom(layout, goal, rationed)
        self._held, self._may_burst, self.is_exact = freedom.held, freedom.may_burst, freedom.is_exact
        self.is_thorough = self.is_exact or (bool(rationed) and not freedom.holds_rules)
        """Whether it leaves little for CP-SAT to gain."""
        self._nodes = freedom.open_nodes()
        self._numbers = {node: number for number, node in enumerate(self._nodes.tolist())}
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
                *(price for group, *_ in self._members for _, price in self._offers(group)),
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
                for offer, peer in enumerate(group.prices if self._may_burst else ()):
                    if count := layout.burst[group.index].get(peer, 0) - self._held.burst[group.index].get(
                        peer, 0
                    ):
                        solution.send(number, offer, count)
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
        for number, offer, count in solution.bursts():
            for group, share in shares(number, count):
                layout.send(group, list(group.prices)[offer], share)
        return layout

    def _offers(self, group: IndexedGroup) -> list[tuple[int, int]]:
        peers = group.prices if self._may_burst else ()
        return [(peer, burst_weight(self._instance, self._goal, group, peer)) for peer in peers]

    def _movable(self, group: IndexedGroup) -> int:
        """The running replicas that could be moves beyond those that are held."""
        if self._instance.problem.keep_running or self._held.placed[group.index]:
            return 0
        return max(0, group.running_count - sum(self._held.burst[group.index].values()))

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
        return active.demand.tobytes(), id(active.eligible), tuple(active.prices.items())

    def _problem(self) -> _native.Problem:
        instance, held = self._instance, self._held
        masks = {id(groups[0].eligible): groups[0].eligible for groups in self._members}
        table = np.array([mask[self._nodes] for mask in masks.values()], dtype=bool).reshape(
            len(masks), len(self._nodes)
        )
        kinds: dict[bytes, int] = {}
        kind_of = [kinds.setdefault(column.tobytes(), len(kinds)) for column in table.T]
        resources = range(len(instance.resources))
        problem = _native.Problem(
            instance.worth.tolist(),
            [[bool(kind[row]) for kind in kinds] for row in range(len(masks))],
            [[room.get(resource, -1) for resource in resources] for room in held.peer_room],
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
                    [(peer, price // self.unit) for peer, price in self._offers(group)],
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
