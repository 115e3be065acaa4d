"""Find the nodes that no part of the problem can tell apart."""

import numpy as np

from tierwise_optimizer.placement.arrays import Ints
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.topology import IndexedRule


def like_nodes(layout: Layout, *, by_eco: bool = False) -> list[list[int]]:
    """Classes of interchangeable nodes, each with those in use first."""
    instance = layout.instance
    identity = np.full(instance.node_count, -1)
    running = [node for group in instance.groups for node in group.running]
    identity[running] = running
    masks = {id(group.eligible): group.eligible for group in instance.groups}
    traits = [identity, instance.cost_units, *instance.room, *masks.values(), *map(_place_in, instance.rules)]
    traits += [instance.eco_debits] * by_eco
    if instance.network:
        traits += list(np.array([*map(instance.network.place_of, range(instance.node_count))]).T)
    return classes(np.array(traits, dtype=np.int64), np.argsort(~layout.used, kind="stable"))


def classes(traits: Ints, nodes: Ints) -> list[list[int]]:
    """Group the nodes, in the order given, by their column of `traits`."""
    found: dict[bytes, list[int]] = {}
    for node in nodes.tolist():
        found.setdefault(traits[:, node].tobytes(), []).append(node)
    return list(found.values())


def _place_in(rule: IndexedRule) -> Ints:
    """Nodes are alike under a rule if they share a domain, or each have a like domain to themselves."""
    domain = rule.topology.domain_of
    alone = (np.bincount(domain, minlength=len(rule.inside)) == 1) & rule.inside
    return np.where(alone[domain], -1 - rule.foreign[domain], domain)
