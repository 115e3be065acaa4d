"""The part of a model that knows no nodes: patterns, refusals and bursts, within peers' limits and quotas."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from ortools.sat.python.cp_model import IntVar

from tierwise_optimizer.placement.arrays import Ints
from tierwise_optimizer.placement.formula import Formula, Number, Outcome, Terms
from tierwise_optimizer.placement.goals import Goal, burst_weight, choice_weight
from tierwise_optimizer.placement.instance import REFUSED, Counts, IndexedGroup, IndexedService, Instance
from tierwise_optimizer.placement.quota_constraints import add_quota
from tierwise_optimizer.placement.quotas import IndexedQuota
from tierwise_optimizer.placement.service_constraints import add_slack, charges, is_over_cap
from tierwise_optimizer.placement.vacancies import fitting

ANY_PATTERN = -2
"""A choice that stands for all of a service's patterns. Each sum takes it at its least."""

_LARGEST_DEMANDS = 4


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
        for service in options:
            self._limit_service(instance.services[service])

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
        patterns = [
            (flag, weight)
            for service, flags in (self.chosen.items() if goal in (Goal.OMITTED, Goal.COST) else ())
            for choice, flag in flags.items()
            # The patterns for which `ANY_PATTERN` stands all weigh the same.
            if choice != REFUSED
            and (weight := choice_weight(instance, goal, instance.services[service], max(choice, 0)))
        ]
        return [*refusals, *bursts, *patterns]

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
                else:
                    self.burst |= {(group.index, peer): count for peer, count in group.away.items()}
        for peer, limit in enumerate(instance.peer_limits):
            sent = [(count, instance.groups[g]) for (g, p), count in self.burst.items() if p == peer]
            for resource, room in limit.items():
                load = [(count, int(group.demand[resource])) for count, group in sent]
                running = sum(group.away.get(peer, 0) * int(group.demand[resource]) for _, group in sent)
                self.formula.at_most(load, max(room, running))
            for resource, rooms in enumerate(instance.peer_nodes.get(peer, ())):
                self._limit_nodes([(n, g.away.get(peer, 0), int(g.demand[resource])) for n, g in sent], rooms)

    def _limit_nodes(self, sent: list[tuple[Number, int, int]], rooms: Ints) -> None:
        """Given counts with their running replicas and demands: the sum fits, and so many of the largest."""
        running = sum(away * demand for _, away, demand in sent)
        self.formula.at_most([(count, demand) for count, _, demand in sent], sum(rooms.tolist()) + running)
        for size in sorted({demand for _, _, demand in sent} - {0})[-_LARGEST_DEMANDS:]:
            large = [(count, away, demand // size) for count, away, demand in sent]
            places = sum((rooms // size).tolist()) + sum(away * times for _, away, times in large)
            self.formula.at_most([(count, times) for count, _, times in large], places)

    def _limit_service(self, service: IndexedService) -> None:
        """Where replicas that stay could excuse it, the limit is left out."""

        def bursts(group: IndexedGroup) -> dict[int, Number]:
            return {peer: self.burst.get((group.index, peer), 0) for peer in group.prices}

        if service.has_slack and not service.is_away:
            flags = self.chosen[service.index]
            binding = {c: flag for c, flag in flags.items() if c >= 0 and (service.terms[c].slack or 0) >= 0}
            add_slack(self.formula, service, binding, bursts, 1)
        if (cap := service.cap) and service.admissible and not is_over_cap(service, cap):
            self.formula.at_most(charges(service, cap, lambda g: self.load({g.index: 1}), bursts), cap.room)

    def _choose_burst(self, group: IndexedGroup, counts: Ints, hint: Counts) -> None:
        instance = self._instance
        new = np.maximum(counts - group.running_count * instance.problem.keep_running, 0)
        refused = self.chosen[group.service].get(REFUSED, 0)
        for peer, outpost in group.outposts.items():
            running = group.away.get(peer, 0)
            most = min(int(new.max()), running + outpost.openings, fitting(group, instance.peer_limits[peer]))
            count = self.burst[group.index, peer] = self.formula.number(
                0, max(most, running), hint.get(peer, 0)
            )
            self.formula.at_most([(refused, running), (count, -1)], 0)
        allowed = [
            (flag, -int(new.max() if choice == ANY_PATTERN else new[choice]))
            for choice, flag in self.chosen[group.service].items()
            if choice != REFUSED
        ]
        allowed += [(refused, -sum(group.away.values()))] * bool(group.away)
        self.formula.at_most([*((self.burst[group.index, peer], 1) for peer in group.prices), *allowed], 0)
