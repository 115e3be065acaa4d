"""Gains and weighted costs as the problem states them, for figures that a user reads."""

import math
from collections.abc import Iterable, Sequence

from tierwise_optimizer.placement.goals import moves
from tierwise_optimizer.placement.instance import IndexedGroup
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.links import weighted_traffic


def weighted_cost(layout: Layout, nodes: Iterable[int], groups: Sequence[IndexedGroup]) -> float:
    """Of these nodes, of the groups' bursts and moves, and of all traffic."""
    problem, weights = layout.instance.problem, layout.instance.problem.weights
    used = (problem.nodes[node] for node in nodes)
    prices = [group.prices[peer] * n for group in groups for peer, n in layout.burst[group.index].items()]
    moving = 0 if problem.keep_running else problem.move_cost * moves(layout, groups)
    node_cost = math.fsum(max(weights.cost * node.cost - weights.eco * node.eco, 0) for node in used)
    return node_cost + weights.cost * (math.fsum(prices) + moving) + weighted_traffic(layout)


def net_value(layout: Layout) -> float:
    instance = layout.instance
    gains = math.fsum(
        s.terms[choice].gain for s, choice in zip(instance.services, layout.choices, strict=True)
    )
    return gains - weighted_cost(layout, layout.used.nonzero()[0].tolist(), instance.groups)
