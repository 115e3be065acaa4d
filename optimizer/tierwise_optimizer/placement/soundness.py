"""Whether a layout keeps to what binds a service as a whole, and to what its peers and nodes can hold."""

from enum import Enum, auto

from tierwise_optimizer.placement.instance import REFUSED, IndexedGroup, IndexedService
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.links import overloads
from tierwise_optimizer.placement.rules import holds
from tierwise_optimizer.placement.topology import IndexedRule


class Excess(Enum):
    SLACK = auto()
    CAP = auto()
    BANDWIDTH = auto()


def breach(layout: Layout, *groups: IndexedGroup) -> IndexedRule | Excess | None:
    """What the groups, which are of one service, break although each of their replicas has room."""
    rule = next((rule for rule in layout.instance.rules_of(*groups) if not holds(layout, rule)), None)
    broken = rule or (excess(layout, layout.instance.services[groups[0].service]) if groups else None)
    return broken or (Excess.BANDWIDTH if overloads(layout) else None)


def excess(layout: Layout, service: IndexedService) -> Excess | None:
    choice = layout.choices[service.index]
    terms, cap, groups = service.terms[choice], service.cap, service.groups
    if terms.slack is not None and detour(layout, service) > terms.slack:
        is_away = any(layout.burst[group.index] for group in groups)
        if (terms.is_strict and is_away) or any(map(layout.new_away, groups)):
            return Excess.SLACK
    if cap and choice != REFUSED and any(layout.new(group) or layout.new_away(group) for group in groups):
        charges = sum(cap.charges[g.index] * sum(layout.placed[g.index].values()) for g in groups)
        prices = sum(price * layout.burst[group].get(peer, 0) for (group, peer), price in cap.prices.items())
        if charges + prices > cap.room:
            return Excess.CAP
    return None


def detour(layout: Layout, service: IndexedService) -> int:
    return sum(longest_detour(layout, group) for group in service.groups)


def longest_detour(layout: Layout, group: IndexedGroup) -> int:
    return max((group.outposts[peer].detour for peer in layout.burst[group.index]), default=0)


def is_within_slack(layout: Layout, group: IndexedGroup, peer: int) -> bool:
    """Whether the service would be, with a replica of the group at the peer."""
    service = layout.instance.services[group.service]
    slack = service.terms[layout.choices[service.index]].slack
    if slack is None:
        return True
    return (
        detour(layout, service) + max(0, group.outposts[peer].detour - longest_detour(layout, group)) <= slack
    )


def overfull_peers(layout: Layout, *groups: IndexedGroup) -> set[int]:
    """Of those that the groups use."""
    overfull = set()
    for group in groups:
        for peer in layout.burst[group.index]:
            beyond, free = layout.beyond(group, peer), layout.lodgings.free.get(peer)
            if (
                beyond > group.outposts[peer].openings
                or any(left < 0 and layout.arrivals[peer, r] for r, left in layout.peer_room[peer].items())
                or (free is not None and (layout.lodgings.count(group, peer) < beyond or (free < 0).any()))
            ):
                overfull.add(peer)
    return overfull


def is_sound(layout: Layout, service: IndexedService) -> bool:
    """For a service that was put where it once was valid, or runs, without a look at the room there."""
    instance, groups = layout.instance, service.groups
    overdrawn = (quota for quota in instance.quotas_of(*groups) if layout.quota_room[quota] < 0)
    return not (
        any(_is_overfull(layout, node) for node in layout.tenancy[service.index])
        or any(layout.new(instance.groups[group]) for quota in overdrawn for group in quota.usage)
        or overfull_peers(layout, *groups)
        or breach(layout, *groups)
    )


def _is_overfull(layout: Layout, node: int) -> bool:
    problem, most_services = layout.instance.problem, layout.instance.problem.max_services_per_node
    is_full = (layout.free[:, node] < 0).any() or (
        most_services is not None and layout.service_count[node] > most_services
    )
    if not is_full and layout.passive_count[node] <= problem.max_passive_per_node:
        return False
    groups = (layout.instance.groups[group] for group in layout.hosted[node])
    return any(node in layout.new(group) for group in groups if is_full or group.passive)
