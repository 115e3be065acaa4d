"""How many more replicas of a group each node, peer and quota can take, topology rules aside."""

from collections.abc import Iterator, Mapping
from enum import Enum, auto

import numpy as np

from tierwise_optimizer.placement.arrays import Ints
from tierwise_optimizer.placement.instance import PLENTY, REFUSED, IndexedGroup
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.quotas import IndexedQuota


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
    """The peer's limit keeps none out that runs there, unless further replicas have come to bind it."""
    room, vacated = layout.peer_room[peer], group.away.get(peer, 0) - layout.burst[group.index].get(peer, 0)
    most = min(max(vacated, 0) + peer_openings(layout, group, peer), fitting(group, room))
    if vacated <= most:
        return most
    return min(vacated, fitting(group, {r: left for r, left in room.items() if layout.arrivals[peer, r]}))


def peer_openings(layout: Layout, group: IndexedGroup, peer: int) -> int:
    """How many more replicas beyond the running ones the peer's slots and nodes can take."""
    outpost = group.outposts[peer]
    if outpost.slots is None or not outpost.openings:
        return outpost.openings - layout.beyond(group, peer)
    return int(layout.lodgings.vacancies(group, peer).sum())


def fitting(group: IndexedGroup, room: Mapping[int, int]) -> int:
    counts = (max(left, 0) // int(group.demand[r]) for r, left in room.items() if group.demand[r])
    return min(counts, default=PLENTY)


def quota_vacancies(layout: Layout, group: IndexedGroup) -> int:
    usage = layout.instance.quota_usage.get(group.index, ())
    return min((max(layout.quota_room[quota], 0) // amount for quota, amount in usage), default=PLENTY)


def broken_quotas(layout: Layout) -> set[IndexedQuota]:
    groups = layout.instance.groups
    return {
        quota
        for quota, room in layout.quota_room.items()
        if room < 0 and any(layout.new(groups[group]) for group in quota.usage)
    }


def blocking_quotas(layout: Layout) -> set[IndexedQuota]:
    """Those with no room for some burst replica, or for some pattern of a refused service."""
    instance, blocking = layout.instance, set()
    for quota in instance.binding_quotas:
        steps = [amount for group, amount in quota.usage.items() if layout.burst[group]]
        refused = {
            g: n for g, n in quota.usage.items() if layout.choices[instance.groups[g].service] == REFUSED
        }
        steps += (
            loads[:-1].max() - loads[-1] for loads in instance.loads(refused).values() if len(loads) > 1
        )
        if steps and max(steps) > layout.quota_room[quota]:
            blocking.add(quota)
    return blocking
