"""Which running replicas a shrinking group keeps, and how unevenly they are spread."""

from collections.abc import Iterator

import numpy as np

from tierwise_optimizer.placement.instance import Counts, IndexedGroup
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.rules import spread_counts
from tierwise_optimizer.placement.topology import IndexedRule
from tierwise_optimizer.problem import Span, Spread

Layer = dict[int, tuple[int, int]]
"""Replicas that can be dropped in each other's stead: by node, those between two counts."""


def layers(group: IndexedGroup) -> Iterator[Layer]:
    """In the order in which they are dropped."""
    if group.uncrowded != group.running:
        yield {
            n: (least, group.running[n]) for n, least in group.uncrowded.items() if least < group.running[n]
        }
    yield {node: (0, count) for node, count in group.uncrowded.items()}


def survivors(layout: Layout, group: IndexedGroup, count: int) -> Counts:
    """A group that shrinks leaves its fullest domains, and in those the nodes that are nearest to empty."""
    surplus = group.running_count - count
    if surplus <= 0:
        return group.running
    kept, costs = dict(group.running), layout.instance.cost_units
    nodes = sorted(kept, key=lambda node: (costs[node] == 0, len(layout.hosted[node]), -costs[node]))
    rules = [rule for rule in layout.instance.rules_of(group) if rule.subject == group.index]
    spreads = sorted(
        (rule for rule in rules if isinstance(rule.source, Span | Spread)),
        key=lambda rule: (isinstance(rule.source, Spread), rule.topology.outside),
    )
    for layer in layers(group):
        spare = {node: kept[node] - layer[node][0] for node in nodes if node in layer}
        if spreads:
            turns = _fullest_first(layout, spreads, kept, spare)
        else:
            turns = (node for node in spare for _ in range(spare[node]))
        for _, node in zip(range(surplus), turns, strict=False):
            kept[node] -= 1
            surplus -= 1
    return {node: left for node, left in kept.items() if left}


def _fullest_first(layout: Layout, rules: list[IndexedRule], kept: Counts, spare: Counts) -> Iterator[int]:
    """A node for each spare replica. An earlier rule decides before a later one."""
    nodes, left = np.array(list(spare)), np.array(list(spare.values()))
    tallies = []
    for rule in rules:
        placed = (kept if group == rule.subject else layout.placed[group] for group in rule.partners)
        tallies.append(np.where(rule.inside, rule.foreign + rule.topology.tally(*placed), np.inf))
    while len(candidates := np.flatnonzero(left)):
        for rule, tally in zip(rules, tallies, strict=True):
            fullness = tally[rule.topology.domain_of[nodes[candidates]]]
            candidates = candidates[fullness == fullness.max()]
        node = int(nodes[candidates[0]])
        left[candidates[0]] -= 1
        for rule, tally in zip(rules, tallies, strict=True):
            tally[rule.topology.domain_of[node]] -= rule.subject in rule.partners
        yield node


def unevenness(layout: Layout, rule: IndexedRule) -> int:
    """As `Spread` defines it."""
    assert isinstance(rule.source, Spread)
    placed, total = layout.placed[rule.subject], 0
    for layer in layers(layout.instance.groups[rule.subject]):
        losing = rule.topology.domain_of[[n for n, (_, most) in layer.items() if placed.get(n, 0) < most]]
        if len(losing := losing[rule.inside[losing]]):
            keeping = [node for node, (least, _) in layer.items() if placed.get(node, 0) > least]
            domains = np.unique(rule.topology.domain_of[keeping])
            counts, ceiling = spread_counts(layout, rule, rule.source)
            ceiling = max(ceiling, counts[losing].min() + (rule.subject in rule.partners))
            total += int(np.where(rule.inside, np.maximum(counts - ceiling, 0), 1)[domains].sum())
    return total
