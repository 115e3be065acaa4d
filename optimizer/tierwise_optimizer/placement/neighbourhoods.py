"""Pick parts of a layout that are small enough to solve again, and likely to improve a goal."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

import numpy as np

from tierwise_optimizer.placement.arrays import Floats
from tierwise_optimizer.placement.goals import ADMISSION, Goal, choice_weight, least_weight
from tierwise_optimizer.placement.instance import REFUSED, IndexedGroup, IndexedService
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.scope import Scope, options
from tierwise_optimizer.placement.survivors import unevenness

_FEWEST_NODES = 3
_MOST_NODES = 24
_BURST_GROUPS = 6
_TALKING_OPTIONS = 4

_Item = TypeVar("_Item")


class Neighbourhoods:
    def __init__(self, seed: int) -> None:
        self._random = np.random.default_rng(seed % 2**64)

    def pick(self, layout: Layout, goal: Goal, variables: int) -> Scope:
        """Some nodes with their replicas, in about this many variables, and a service or two in whole."""
        if goal is Goal.UNEVENNESS and (scope := self._uneven(layout)):
            return scope
        refused = self._refused(layout, goal)
        nodes, groups = self._part(layout, goal, refused, variables)
        instance = layout.instance
        tenants = sorted({layout.instance.groups[g].service for node in nodes for g in layout.hosted[node]})
        admitted = [layout.instance.services[s] for s in tenants if layout.choices[s] != REFUSED]
        # These choose their pattern again, or may give way to the refused one.
        giving = self._some((s for s in admitted if refused or len(s.patterns) > 1), 1 + instance.is_graded)
        whole = list(dict.fromkeys(refused + giving))
        for service in whole:
            if service.is_dispensable and (refused or goal < Goal.COST):
                nodes += [node for node in _homes(layout, service)[:_MOST_NODES] if node not in nodes]
        away = [g for g in instance.groups if layout.burst[g.index] and layout.choices[g.service] != REFUSED]
        groups += self._some((group for group in away if group.service in tenants), _BURST_GROUPS)
        groups += self._some(away, _BURST_GROUPS // 2) + _changeable(layout, whole)
        return Scope(nodes, list(dict.fromkeys(groups)), self._options(layout, whole))

    def _options(self, layout: Layout, services: list[IndexedService]) -> dict[int, list[int]]:
        """Each count of replicas adds variables to every flow and link, so with flows only a few are open."""
        found = options(layout, services)
        for service, choices in found.items() if layout.instance.network else ():
            kept = {layout.choices[service], REFUSED, *self._some(choices, _TALKING_OPTIONS)}
            found[service] = [choice for choice in choices if choice in kept]
        return found

    def _some(self, items: Iterable[_Item], count: int) -> list[_Item]:
        listed = list(items)
        return [listed[at] for at in self._random.permutation(len(listed))[:count]]

    def _uneven(self, layout: Layout) -> Scope | None:
        """An unevenly shrunk group on its nodes, with a few of the groups that may be in its way."""
        instance = layout.instance
        for rule in self._some((rule for rule in instance.shrinking_spreads if unevenness(layout, rule)), 1):
            subject = instance.groups[rule.subject]
            hosted = {instance.groups[g]: None for node in subject.running for g in layout.hosted[node]}
            others = self._some((group for group in hosted if _may_move(layout, group)), _BURST_GROUPS)
            return Scope(list(subject.running), list(dict.fromkeys([subject, *others])), {})
        return None

    def _refused(self, layout: Layout, goal: Goal) -> list[IndexedService]:
        """One service that is refused or could have a better grade, if that would improve the goal."""
        instance = layout.instance
        if goal not in (*ADMISSION, Goal.OMITTED) and not (goal is Goal.COST and instance.is_valued):
            return []
        lacking = (
            service
            for service, choice in zip(instance.services, layout.choices, strict=True)
            if (choice != REFUSED or goal in ADMISSION or service.is_dispensable)
            and choice_weight(instance, goal, service, choice) > least_weight(instance, goal, service)
        )
        return self._some(lacking, int(goal is not Goal.COST or self._random.random() < 0.5))

    def _part(
        self, layout: Layout, goal: Goal, refused: list[IndexedService], variables: int
    ) -> tuple[list[int], list[IndexedGroup]]:
        instance, needy = layout.instance, _changeable(layout, refused)
        nodes: list[int] = []
        if refused and not instance.problem.keep_running:
            nodes += layout.tenancy[refused[0].index]
        groups: dict[IndexedGroup, None] = {}
        # A refused service must fit whole, which takes as many nodes as its widest tier.
        widths = (instance.count_range[g.index][0] - g.running_count for g in needy if not g.prices)
        fewest = len(nodes) + _FEWEST_NODES + min(max(widths, default=0), _MOST_NODES)
        for node in self._walk(layout, goal, needy):
            if len(nodes) >= fewest and (len(nodes) * len(groups) >= variables or len(nodes) >= _MOST_NODES):
                break
            if node not in nodes:
                nodes.append(node)
            hosted = (instance.groups[group] for group in layout.hosted[node])
            groups |= dict.fromkeys(group for group in hosted if _may_move(layout, group))
        return nodes, self._some(groups, 2 * variables // max(1, len(nodes)))

    def _walk(self, layout: Layout, goal: Goal, needy: list[IndexedGroup]) -> Iterator[int]:
        """Draw nodes one by one. Those that share a service with the last can trade replicas best."""
        appeal = self._appeal(layout, goal, needy)
        related: list[int] = []
        while appeal.any():
            odds = appeal.copy()
            if layout.instance.problem.max_services_per_node is not None and odds[related].any():
                odds[related] *= 3 * odds.sum() / odds[related].sum()
            node = int(self._random.choice(len(odds), p=odds / odds.sum()))
            yield node
            appeal[node] = 0
            services = (layout.instance.groups[group].service for group in layout.hosted[node])
            related = sorted({other for service in services for other in layout.tenancy[service]})

    def _appeal(self, layout: Layout, goal: Goal, needy: list[IndexedGroup]) -> Floats:
        instance = layout.instance
        spare = np.maximum(instance.worth @ layout.free, 0) / (instance.worth @ instance.room + 1e-9)
        appeal: Floats = spare ** self._random.choice((0.5, 1, 2)) + 0.001
        if needy:
            appeal *= np.any([group.eligible for group in needy], axis=0) + 0.05
        idle = ~layout.used
        if goal is Goal.COST and idle.any() and not idle.all():
            # An idle node helps only by replacing a dearer one, so draw few, and mostly cheap ones.
            costs = instance.cost_units[idle]
            cheapness = 1 / (costs + 0.1 * costs.mean() + 1)
            share = 0.25 if costs.min() < instance.cost_units[~idle].max() else 0.02
            appeal[idle] = share * appeal[~idle].sum() * cheapness / cheapness.sum()
        return appeal


def _homes(layout: Layout, service: IndexedService) -> list[int]:
    """Where it is or runs. It can leave, or come back, only if all of these are in scope."""
    return sorted(set(layout.tenancy[service.index]).union(*(group.running for group in service.groups)))


def _changeable(layout: Layout, services: list[IndexedService]) -> list[IndexedGroup]:
    return [group for service in services for group in service.groups if layout.instance.is_changeable(group)]


def _may_move(layout: Layout, group: IndexedGroup) -> bool:
    if layout.choices[group.service] == REFUSED:
        return False
    return sum(layout.placed[group.index].values()) < group.running_count or bool(layout.new(group))
