"""Sums that every valid plan must respect, however its replicas are laid out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from tierwise_optimizer.placement.arrays import Ints
from tierwise_optimizer.placement.instance import IndexedGroup, IndexedService, Instance
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.screening import ceilings, certain_layout, tier_ceilings

# Amounts are scaled down until their sum is below this, demand rounding down and room up.
_LARGEST_SUM = 2**40
_MOST_TIERS = 48
_MOST_GROUPS = 200


@dataclass(frozen=True)
class Total:
    """The `supply` of the nodes in use covers what the services `need`, less `relief` per burst replica.

    `need` is by service and choice, so that its last entry is for a refusal. A backup pool comes on top,
    and is at least as large as each of `pools`, given as what services need and how many can share it.
    """

    supply: Ints
    need: Mapping[int, Ints]
    relief: Mapping[int, int] = field(default_factory=dict)
    pools: tuple[tuple[Mapping[int, Ints], int], ...] = ()

    @property
    def most(self) -> int:
        """No choices need more."""
        needs = (self.need, *(need for need, _ in self.pools))
        sums = [sum(int(amounts.max()) for amounts in need.values()) for need in needs]
        return sums[0] + max(sums[1:], default=0)


class Totals:
    """`may_stay` says whether a plan might leave running replicas of admissible services in place."""

    def __init__(self, instance: Instance, *, may_stay: bool, may_burst: bool) -> None:
        self._instance, self._may_burst = instance, may_burst
        self._staying = {s.index for s in instance.services if may_stay or not s.admissible}
        self._rest = Layout.of_running(instance, (g for g in instance.groups if g.service in self._staying))
        self._counts = [service.all_counts for service in instance.services]
        actives = sorted(instance.groups[::2], key=self._nodes_wanted, reverse=True)
        self._widest = [active for active in actives[:_MOST_TIERS] if self._nodes_wanted(active)]

    def __iter__(self) -> Iterator[Total]:
        problem = self._instance.problem
        yield from map(self._resource, range(len(self._instance.resources)))
        passive = {service: counts[:, 1::2].sum(axis=1) for service, counts in enumerate(self._counts)}
        yield Total(np.maximum(self._rest.passive_count, min(problem.max_passive_per_node, 2**20)), passive)
        if problem.max_services_per_node is not None:
            places = np.maximum(self._rest.service_count, min(problem.max_services_per_node, 2**20))
            yield Total(places, {s.index: self._nodes_needed(s) for s in self._instance.services})
        certain = certain_layout(self._instance)
        for active in self._widest:
            yield from self._tier(certain, active)
        if problem.keep_running:
            shrinking = [g for g in self._instance.groups if not self._instance.always_stays(g)]
            yield from map(self._kept, shrinking[:_MOST_GROUPS])

    def _count(self, group: IndexedGroup) -> Ints:
        first = self._instance.services[group.service].groups[0]
        return self._counts[group.service][:, group.index - first.index]

    def _nodes_wanted(self, active: IndexedGroup) -> float:
        ranges = self._instance.count_range
        return (ranges[active.index][1] + ranges[active.sibling][1]) / max(active.tier.max_per_node, 1)

    def _most_on_a_node(self, *roles: IndexedGroup) -> int:
        crowded = sum(max(group.running.values(), default=0) for group in roles)
        return max(min(roles[0].tier.max_per_node, 2**20), crowded * (roles[0].service in self._staying), 1)

    def _resource(self, resource: int) -> Total:
        instance = self._instance
        room = instance.room[resource] + np.maximum(-self._rest.free[resource], 0)
        demand = np.array([group.demand[resource] for group in instance.groups])
        step = np.array([group.promotion[resource] for group in instance.groups])
        most = np.concatenate([counts.max(axis=0) for counts in self._counts])
        unit = 1 + int(max(room.sum(dtype=float), (demand + step).astype(float) @ most) / _LARGEST_SUM)
        demand, step = demand // unit, step // unit

        def need(amounts: Ints) -> dict[int, Ints]:
            services = (service for service in instance.services if service.groups)
            return {
                s.index: self._counts[s.index] @ amounts[s.groups[0].index : s.groups[-1].index + 1]
                for s in services
            }

        pools = []
        if step.any():
            sharers = max(
                min(instance.problem.max_passive_per_node, 2**20), self._rest.passive_count.max(initial=1)
            )
            pools.append((need(step), int(sharers)))
            for passive in (instance.groups[active.sibling] for active in self._widest):
                alone = {passive.service: self._count(passive) * step[passive.index]}
                pools.append((alone, self._most_on_a_node(passive)))
        return Total(-(-room // unit), need(demand), dict(enumerate(demand.tolist())), tuple(pools))

    def _nodes_needed(self, service: IndexedService) -> Ints:
        needed = np.zeros(len(self._counts[service.index]), dtype=np.int64)
        for active, passive in zip(service.groups[::2], service.groups[1::2], strict=True):
            local = self._count(passive) + self._count(active) * (not (self._may_burst and active.prices))
            needed = np.maximum(needed, -(-local // self._most_on_a_node(active, passive)))
        return needed

    def _tier(self, certain: Layout, active: IndexedGroup) -> Iterator[Total]:
        passive, stays = self._instance.groups[active.sibling], active.service in self._staying
        most = ceilings(certain, active, stays)
        yield Total(most, {active.service: self._count(active)}, {active.index: 1})
        if self._count(passive).any():
            most_passive = ceilings(certain, passive, stays)
            yield Total(most_passive, {active.service: self._count(passive)})
            both = tier_ceilings(certain, active, most + most_passive, stays)
            yield Total(both, {active.service: self._count(active) + self._count(passive)}, {active.index: 1})

    def _kept(self, group: IndexedGroup) -> Total:
        running = np.zeros(self._instance.node_count, dtype=np.int64)
        running[list(group.running)] = list(group.running.values())
        return Total(running, {group.service: np.minimum(self._count(group), group.running_count)})
