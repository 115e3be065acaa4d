"""How many more replicas of a group each node and peer can take, topology rules aside."""

from collections.abc import Iterator
from enum import Enum, auto

import numpy as np

from tierwise_optimizer.placement.arrays import Ints
from tierwise_optimizer.placement.instance import IndexedGroup
from tierwise_optimizer.placement.layout import Layout

PLENTY = 2**31


class Limit(Enum):
    ELIGIBILITY = auto()
    PER_NODE = auto()
    OVERFULL = auto()
    SERVICES = auto()
    PASSIVE = auto()


def limits(layout: Layout, group: IndexedGroup) -> Iterator[tuple[Limit | str, Ints]]:
    """Each limit, or name of a resource, with how many new replicas it alone allows on each node."""
    problem = layout.instance.problem
    yield Limit.ELIGIBILITY, group.eligible * PLENTY

    per_node = np.full(len(group.eligible), min(group.tier.max_per_node, PLENTY))
    for placed in (layout.placed[group.index], layout.placed[group.sibling]):
        if placed:
            per_node[list(placed)] -= list(placed.values())
    yield Limit.PER_NODE, per_node

    for resource in group.resources:
        free, demand = layout.free[resource], group.demand[resource]
        if step := group.promotion[resource]:
            free = free - np.maximum(step - layout.pool[resource], 0)
        yield layout.instance.resources[resource], free // demand if demand else (free >= 0) * PLENTY
    if layout.free.min(initial=0) < 0:
        yield Limit.OVERFULL, np.where((layout.free >= 0).all(axis=0), PLENTY, 0)

    if problem.max_services_per_node is not None:
        others = layout.service_count.copy()
        others[list(layout.tenancy[group.service])] -= 1
        yield Limit.SERVICES, (others < problem.max_services_per_node) * PLENTY
    if group.passive:
        yield Limit.PASSIVE, min(problem.max_passive_per_node, PLENTY) - layout.passive_count


def vacancies(layout: Layout, group: IndexedGroup) -> Ints:
    allowances = (allowed for _, allowed in limits(layout, group))
    least = next(allowances)
    for allowed in allowances:
        np.minimum(least, allowed, out=least)
    return np.maximum(least, 0)


def peer_vacancies(layout: Layout, group: IndexedGroup, peer: int) -> int:
    room = layout.peer_room[peer]
    return min((left // int(group.demand[r]) for r, left in room.items() if group.demand[r]), default=PLENTY)
