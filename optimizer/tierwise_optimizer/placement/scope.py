"""The part of a layout that a model may change, and the scope that covers a whole problem."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tierwise_optimizer.placement.goals import Goal, Score
from tierwise_optimizer.placement.instance import REFUSED, IndexedGroup, IndexedService, Instance
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.symmetry import like_nodes


@dataclass(frozen=True)
class Scope:
    """The `groups` may change on the `nodes` and at peers; `options` are choices by service.

    A service with options has all its changeable groups in scope. If it is refused and its running
    replicas would become new on admission, their nodes are in scope too. The nodes of each list in
    `alike` are interchangeable, and those in use come first. `berths` is how many variables a peer's
    nodes may take.
    """

    nodes: Sequence[int]
    groups: Sequence[IndexedGroup]
    options: Mapping[int, Sequence[int]]
    alike: Sequence[Sequence[int]] = ()
    berths: int = 0


def options(layout: Layout, services: Iterable[IndexedService]) -> dict[int, list[int]]:
    """The choices that each service could have in a plan no worse than this one."""
    counted = (s for s in layout.instance.services if s.admissible and not s.is_dispensable)
    refused = [service for service in counted if layout.choices[service.index] == REFUSED]
    running_refused = any(service.is_protected for service in refused)
    found = {}
    for service in services:
        may_refuse = service.is_dispensable or (running_refused if service.is_protected else bool(refused))
        found[service.index] = [
            *range(len(service.patterns)),
            *[REFUSED] * (may_refuse or not service.admissible),
        ]
    return found


def places(instance: Instance, group: IndexedGroup, node_count: int) -> int:
    """Roughly how many variables the group needs in a scope with this many nodes."""
    if instance.problem.keep_running and instance.count_range[group.index][1] <= group.running_count:
        return min(node_count, len(group.running))
    return node_count


def _traffic_variables(instance: Instance, groups: Sequence[IndexedGroup], node_count: int) -> int:
    if not (network := instance.network):
        return 0
    sizes = {group.index: places(instance, group, node_count) for group in groups}
    return sum(
        max(sizes.get(flow.source, 0), sizes.get(flow.target, 0)) * (1 + flow.variants * bool(network.limits))
        + flow.variants * network.depths
        for flow in network.flows_of(sizes)
    )


def whole_scope(layout: Layout, goal: Goal, score: Score, most_variables: int) -> Scope | None:
    """A scope that holds a best plan for `goal`, if one is small enough."""
    instance = layout.instance
    groups = [group for group in instance.groups if instance.is_changeable(group)]
    if sum(places(instance, group, int(layout.used.sum())) for group in groups) > most_variables:
        return None
    most_replicas = sum(instance.count_range[group.index][1] for group in groups)
    alike = []
    for nodes in like_nodes(layout, by_eco=goal is Goal.ECO):
        # A plan that is no worse cannot use more of these than it has replicas, or than it can pay for.
        cost = int(instance.cost_units[nodes[0]])
        affordable = score[Goal.COST] // cost if cost and goal >= Goal.COST else len(nodes)
        alike.append(nodes[: min(affordable, max(most_replicas, int(np.sum(layout.used[nodes]))))])
    nodes = sorted({node for some in alike for node in some}.union(*(group.running for group in groups)))
    variables = sum(places(instance, group, len(nodes)) for group in groups)
    variables += _traffic_variables(instance, groups, len(nodes))
    if variables + sum(len(service.patterns) - 1 for service in instance.services) > most_variables:
        return None
    return Scope(nodes, groups, options(layout, instance.services), alike, most_variables // 2)
