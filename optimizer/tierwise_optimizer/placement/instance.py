"""The problem with numbers for names and arrays for mappings."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tierwise_optimizer.placement.arrays import Bools, Floats, Ints
from tierwise_optimizer.placement.prices import CostScale
from tierwise_optimizer.placement.topology import IndexedRule
from tierwise_optimizer.problem import Problem, Tier

Counts = Mapping[int, int]
"""Replicas by node or by peer, without zeros."""

REFUSED = -1
"""A service's choice is the index of one of its patterns, or this."""


@dataclass(frozen=True, eq=False)
class IndexedGroup:
    """A tier's active group has an even index, and its passive group the next one."""

    index: int
    service: int
    tier: Tier
    demand: Ints
    promotion: Ints  # zeros for an active group
    eligible: Bools
    running: Counts
    prices: Mapping[int, float]  # by peer that may take a replica, cheapest first

    @property
    def passive(self) -> bool:
        return self.index % 2 == 1

    @property
    def sibling(self) -> int:
        return self.index ^ 1

    @cached_property
    def running_count(self) -> int:
        return sum(self.running.values())

    @cached_property
    def resources(self) -> list[int]:
        """The resources that a replica takes any of."""
        return [int(resource) for resource in np.flatnonzero(self.demand + self.promotion)]

    @cached_property
    def uncrowded(self) -> Counts:
        """The running replicas that are within `max_per_node`."""
        return {node: min(count, self.tier.max_per_node) for node, count in self.running.items()}


@dataclass(frozen=True, eq=False)
class IndexedService:
    index: int
    groups: tuple[IndexedGroup, ...]
    patterns: Ints  # by pattern and group

    @cached_property
    def running_counts(self) -> Ints:
        return np.array([group.running_count for group in self.groups], dtype=np.int64)

    @cached_property
    def is_running(self) -> bool:
        return any(group.running for group in self.groups)

    @property
    def admissible(self) -> bool:
        return len(self.patterns) > 0

    @cached_property
    def least_churn(self) -> Ints:
        """By pattern, how many replicas must start or stop."""
        churn: Ints = np.abs(self.patterns - self.running_counts).sum(axis=1)
        return churn

    def counts(self, choice: int) -> Ints:
        return self.running_counts if choice == REFUSED else self.patterns[choice]


@dataclass(frozen=True, eq=False)
class Instance:
    problem: Problem
    resources: tuple[str, ...]
    room: Ints  # by resource and node
    cost_units: Ints  # by node
    move_units: int
    scale: CostScale
    groups: tuple[IndexedGroup, ...]
    services: tuple[IndexedService, ...]
    peer_limits: tuple[Mapping[int, int], ...]  # by peer and resource
    rules: tuple[IndexedRule, ...]

    @property
    def node_count(self) -> int:
        return len(self.problem.nodes)

    @cached_property
    def _rules_by_group(self) -> dict[int, list[IndexedRule]]:
        found: dict[int, list[IndexedRule]] = {}
        for rule in self.rules:
            for group in {rule.subject, *rule.partners}:
                found.setdefault(group, []).append(rule)
        return found

    def rules_of(self, *groups: IndexedGroup) -> list[IndexedRule]:
        """The rules in which any of the groups takes part."""
        return list(dict.fromkeys(r for group in groups for r in self._rules_by_group.get(group.index, ())))

    @cached_property
    def count_range(self) -> list[tuple[int, int]]:
        """By group, its fewest and most replicas in any pattern; with no patterns, those that run."""
        ranges: list[tuple[int, int]] = []
        for service in self.services:
            counts = service.patterns if service.admissible else service.running_counts[None]
            ranges += zip(counts.min(axis=0).tolist(), counts.max(axis=0).tolist(), strict=True)
        return ranges

    def always_stays(self, group: IndexedGroup) -> bool:
        """Whether every plan leaves all of the group's running replicas where they are."""
        may_stay = self.problem.keep_running or not self.services[group.service].admissible
        return may_stay and self.count_range[group.index][0] >= group.running_count

    @cached_property
    def worth(self) -> Floats:
        """By resource, a weight that makes amounts comparable: a mean node's scarcest resource is 1."""
        supply = np.maximum(self.room.sum(axis=1, dtype=float), 1)
        wanted = np.zeros(len(self.resources))
        for group, (fewest, _) in zip(self.groups, self.count_range, strict=True):
            wanted += group.demand * float(fewest)
        scarcity = np.clip(wanted / supply, 1e-9, 1)
        worth: Floats = scarcity / scarcity.max(initial=1e-9) * max(self.node_count, 1) / supply
        return worth

    @cached_property
    def sizes(self) -> Floats:
        """By group, the worth of what one replica takes."""
        return np.array([group.demand @ self.worth for group in self.groups]) + 1e-9

    def pattern_sizes(self, service: IndexedService) -> Floats:
        sizes: Floats = service.patterns @ self.sizes[[group.index for group in service.groups]]
        return sizes
