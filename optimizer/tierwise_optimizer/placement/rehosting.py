"""Changes that leave the packing as it is: to other nodes for whole loads, and back to the peers of now."""

import numpy as np

from tierwise_optimizer.placement.arrays import Bools
from tierwise_optimizer.placement.instance import IndexedGroup
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.rules import holds
from tierwise_optimizer.placement.soundness import breach, overfull_peers


def rehosted(layout: Layout) -> Layout:
    """Move each load of new replicas to an idle node that is cheaper, or as cheap and more eco-efficient."""
    layout, instance = layout.copy(), layout.instance
    traits = np.array([instance.cost_units, instance.eco_debits])
    ranks = np.unique(traits, axis=1, return_inverse=True)[1].reshape(-1)
    for node in np.flatnonzero(layout.used)[np.argsort(-ranks[layout.used], kind="stable")].tolist():
        groups = [instance.groups[group] for group in layout.hosted[node]]
        better = ~layout.used & (ranks < ranks[node])
        if not better.any():
            break
        if any(node in group.running for group in groups):
            continue
        for room, load in zip(instance.room, instance.room[:, node] - layout.free[:, node], strict=True):
            better &= room >= load
        for group in groups:
            better &= group.eligible
        for among in (better, better & _in_like_domains(layout, groups, node)):
            goals = np.flatnonzero(among)
            if not len(goals) or _move(layout, groups, node, int(goals[ranks[goals].argmin()])):
                break
    return layout


def _in_like_domains(layout: Layout, groups: list[IndexedGroup], node: int) -> Bools:
    alike = np.ones(layout.instance.node_count, dtype=bool)
    for topology in dict.fromkeys(rule.topology for rule in layout.instance.rules_of(*groups)):
        if topology.outside < layout.instance.node_count:
            alike &= topology.domain_of == topology.domain_of[node]
    return alike


def _move(layout: Layout, groups: list[IndexedGroup], source: int, goal: int) -> bool:
    def shift(start: int, end: int) -> None:
        for group in groups:
            count = layout.placed[group.index][start]
            layout.add(group, start, -count)
            layout.add(group, end, count)

    shift(source, goal)
    is_valid = all(holds(layout, rule) for rule in layout.instance.rules_of(*groups))
    if not is_valid:
        shift(goal, source)
    return is_valid


def returned(layout: Layout) -> Layout:
    """Undo each change of peer that saves nothing. All are tried at once, as two may have traded places."""
    strays = [
        group for group in layout.instance.groups if group.away and layout.burst[group.index] != group.away
    ]
    layout = layout.copy()
    for groups in (strays, *([group] for group in strays)):
        before = [layout.placement(group) for group in groups]
        for group in groups:
            _return(layout, group)
        if overfull_peers(layout, *groups) or any(breach(layout, group) for group in groups):
            for group, placement in zip(groups, before, strict=True):
                layout.assign(group, *placement)
    return layout


def _return(layout: Layout, group: IndexedGroup) -> None:
    burst = layout.burst[group.index]
    for peer, running in group.away.items():
        for other in list(burst):
            count = min(running - burst.get(peer, 0), layout.beyond(group, other))
            if count > 0 and group.prices[peer] == group.prices[other]:
                layout.send(group, other, -count)
                layout.send(group, peer, count)
