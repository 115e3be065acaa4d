"""The part of a model that knows no nodes: patterns, refusals and bursts, within peers' limits and quotas."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from ortools.sat.python.cp_model import IntVar

from tierwise_optimizer.placement.arrays import Ints
from tierwise_optimizer.placement.formula import Formula, Number, Outcome, Terms
from tierwise_optimizer.placement.goals import Goal, burst_weight, choice_weight
from tierwise_optimizer.placement.instance import REFUSED, Counts, IndexedGroup, Instance
from tierwise_optimizer.placement.quota_constraints import add_quota
from tierwise_optimizer.placement.quotas import IndexedQuota
from tierwise_optimizer.placement.vacancies import fitting

ANY_PATTERN = -2
"""A choice that stands for all of a service's patterns. Each sum takes it at its least."""


class Counting:
    """`options` are choices by service. `choices` and `bursts` are the hint; with no bursts nothing may."""

    def __init__(
        self,
        instance: Instance,
        options: Mapping[int, Sequence[int]],
        choices: Sequence[int],
        bursts: Sequence[Counts] | None,
    ) -> None:
        self._instance, self.formula = instance, Formula()
        self.chosen = {
            service: self.formula.one_of(some, choices[service] if choices[service] in some else ANY_PATTERN)
            for service, some in options.items()
        }
        self.burst: dict[tuple[int, int], Number] = {}  # by group and peer
        if bursts is not None:
            self._choose_bursts(bursts)

    def over_services(self, need: Mapping[int, Ints]) -> Terms:
        """`need` is by service and choice, so that its last entry is for a refusal."""
        return [
            (flag, int(amounts[:-1].min() if choice == ANY_PATTERN else amounts[choice]))
            for service, amounts in need.items()
            for choice, flag in self.chosen[service].items()
        ]

    def load(self, weights: Mapping[int, int]) -> Terms:
        """The sum over local replicas, given a weight by group."""
        groups = [self._instance.groups[group] for group in weights]
        relief = [
            (self.burst.get((group.index, peer), 0), -weights[group.index])
            for group in groups
            for peer in group.prices
        ]
        return [*self.over_services(self._instance.loads(weights)), *relief]

    def limit(self, quotas: Iterable[IndexedQuota]) -> None:
        for quota in quotas:
            add_quota(
                self.formula,
                self._instance,
                quota,
                self.load(quota.usage),
                lambda group: self.load({group.index: 1}),
                lambda group: self.chosen[group.service].get(REFUSED, 0),
            )

    def value(self, goal: Goal) -> Terms:
        instance = self._instance
        refusals = [
            (flags.get(REFUSED, 0), choice_weight(instance, goal, instance.services[service], REFUSED))
            for service, flags in self.chosen.items()
        ]
        bursts = [
            (n, burst_weight(instance, goal, instance.groups[g], p)) for (g, p), n in self.burst.items()
        ]
        return [*refusals, *bursts]

    def variables(self) -> dict[int, list[IntVar]]:
        """By service."""
        found = {service: list(flags.values()) for service, flags in self.chosen.items()}
        for (group, _), count in self.burst.items():
            found[self._instance.groups[group].service].append(count)
        return {service: [n for n in numbers if not isinstance(n, int)] for service, numbers in found.items()}

    def choices(self, outcome: Outcome) -> dict[int, int]:
        return {s: c for s, flags in self.chosen.items() for c, flag in flags.items() if outcome.value(flag)}

    def _choose_bursts(self, hint: Sequence[Counts]) -> None:
        instance = self._instance
        for service in (instance.services[index] for index in self.chosen):
            for position, group in enumerate(service.groups):
                if group.prices and service.admissible:
                    self._choose_burst(group, service.patterns[:, position], hint[group.index])
        for peer, limit in enumerate(instance.peer_limits):
            sent = [(count, instance.groups[g]) for (g, p), count in self.burst.items() if p == peer]
            for resource, room in limit.items():
                self.formula.at_most([(count, int(group.demand[resource])) for count, group in sent], room)

    def _choose_burst(self, group: IndexedGroup, counts: Ints, hint: Counts) -> None:
        instance = self._instance
        new = np.maximum(counts - group.running_count * instance.problem.keep_running, 0)
        for peer in group.prices:
            most = min(int(new.max()), fitting(group, instance.peer_limits[peer]))
            self.burst[group.index, peer] = self.formula.number(0, most, hint.get(peer, 0))
        allowed = [
            (flag, -int(new.max() if choice == ANY_PATTERN else new[choice]))
            for choice, flag in self.chosen[group.service].items()
            if choice != REFUSED
        ]
        self.formula.at_most([*((self.burst[group.index, peer], 1) for peer in group.prices), *allowed], 0)
