"""Share out the quotas that are in the way, as if the nodes had room for everything.

Services that share no quota, as those of two namespaces, are then small problems of their own. The sum of
their floors is a floor for the whole, and their answers tell the greedy search what to refuse and to burst.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from tierwise_optimizer.placement.counting import Counting
from tierwise_optimizer.placement.formula import Effort, Outcome, Terms
from tierwise_optimizer.placement.goals import MAIN_GOALS, Goal, choice_weight
from tierwise_optimizer.placement.greedy import Recipe
from tierwise_optimizer.placement.instance import REFUSED, IndexedService
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.linear import relaxed
from tierwise_optimizer.placement.quotas import IndexedQuota
from tierwise_optimizer.placement.vacancies import blocking_quotas

# In CP-SAT's deterministic time, for one goal.
_WORK_PER_SERVICE, _MOST_WORK = 3e-4, 0.05
# Of 700 services under one quota, 12 came within 0.02% of the floor, and 30 only within 2.3%.
_CORE_SERVICES = 12
_HEAVIEST = 10_000
_COUNTED_GOALS = MAIN_GOALS[: Goal.COST]


@dataclass
class _Circle:
    """Services that quotas tie together."""

    services: set[int] = field(default_factory=set)
    quotas: list[IndexedQuota] = field(default_factory=list)


class Allotment:
    """`floors` are by goal, and each holds for the plans that meet those before it.

    `values` are by goal what the shares come to, if the nodes do hold them.
    """

    def __init__(self, layout: Layout) -> None:
        self._instance = layout.instance
        self._choices, self._bursts = layout.choices.copy(), [dict(burst) for burst in layout.burst]
        blocking = blocking_quotas(layout)
        self._circles = [each for each in self._all_circles() if not blocking.isdisjoint(each.quotas)]
        self._allotted: list[IndexedService] = []
        self.floors = self._plain(self._instance.services)[: len(_COUNTED_GOALS)]
        self.values = self.floors.copy()

    def solve(self, effort: Callable[[float], Effort]) -> Recipe | None:
        """None if no quota is in the way, or there was no time."""
        for circle in self._circles:
            work = effort(min(_WORK_PER_SERVICE * max(len(circle.services), 10), _MOST_WORK))
            if work.deadline.passed:
                break
            self._allot(circle, work)
        if not self._allotted:
            return None
        most_local = {
            group.index: count - sum(self._bursts[group.index].values())
            for service in self._allotted
            for group, count in zip(
                service.groups, service.counts(self._choices[service.index]).tolist(), strict=True
            )
            if self._bursts[group.index]
        }
        choices = {service.index: self._choices[service.index] for service in self._allotted}
        return Recipe(choices=choices, most_local=most_local)

    def _plain(self, services: Iterable[IndexedService]) -> list[int]:
        """By goal, what those with no pattern add to every plan."""
        hopeless = [service for service in services if not service.admissible]
        return [sum(choice_weight(self._instance, goal, s, REFUSED) for s in hopeless) for goal in MAIN_GOALS]

    def _all_circles(self) -> Iterator[_Circle]:
        instance = self._instance
        seen: set[IndexedQuota] = set()
        for first in instance.binding_quotas:
            circle, waiting = _Circle(), [first]
            while waiting:
                if (quota := waiting.pop()) not in seen:
                    seen.add(quota)
                    circle.quotas.append(quota)
                    joining = {instance.groups[group].service for group in quota.usage} - circle.services
                    circle.services |= joining
                    groups = (group for index in sorted(joining) for group in instance.services[index].groups)
                    waiting += (
                        each for each in instance.quotas_of(*groups) if each in instance.binding_quotas
                    )
            if circle.quotas:
                yield circle

    def _allot(self, circle: _Circle, effort: Effort) -> None:
        services = [self._instance.services[index] for index in sorted(circle.services)]
        options = {s.index: [*range(len(s.patterns)), REFUSED] for s in services}
        plain = self._plain(services)
        reached: dict[Goal, int] = {}
        model = None
        for goal in MAIN_GOALS:
            model = model or self._model(circle, options)
            objective = self._size(model, services) if goal is Goal.COST else model.value(goal)
            reached[goal] = model.formula.hinted(objective)
            if reached[goal] == plain[goal] or effort.deadline.passed:
                continue
            for earlier in MAIN_GOALS[:goal]:
                model.formula.at_most(model.value(earlier), reached[earlier])
            model.formula.at_most(objective, reached[goal])
            outcome, floor = _minimise(model, objective, effort)
            if floor is not None and goal is not Goal.COST:
                self.floors[goal] += max(floor - plain[goal], 0)
            if outcome:
                reached[goal] = sum(outcome.value(number) * weight for number, weight in objective)
                for service, choice in model.choices(outcome).items():
                    self._choices[service] = choice
                for (group, peer), count in model.burst.items():
                    self._bursts[group][peer] = outcome.value(count)
            model = None
        for goal in _COUNTED_GOALS:
            self.values[goal] += reached[goal] - plain[goal]
        self._allotted += services

    def _model(self, circle: _Circle, options: dict[int, list[int]]) -> Counting:
        model = Counting(self._instance, options, self._choices, self._bursts)
        model.limit(circle.quotas)
        return model

    def _size(self, model: Counting, services: list[IndexedService]) -> Terms:
        """A guess at the last goal: local replicas pay for their size at the rate of the cheapest node."""
        instance = self._instance
        groups = [group for service in services for group in service.groups]
        sharers = max(instance.problem.max_passive_per_node, 1)
        local = {g.index: instance.sizes[g.index] + g.promotion @ instance.worth / sharers for g in groups}
        prices: dict[tuple[int, int], int] = {}
        losses = [
            (f, s.terms[c].loss) for s in services if s.is_valued for c, f in model.chosen[s.index].items()
        ]
        if not instance.when_full and instance.node_count:
            rate = (instance.cost_units / (instance.worth @ instance.room + 1e-9)).min()
            local = {group: size * rate for group, size in local.items()}
            prices = {(g, peer): instance.groups[g].outposts[peer].price_units for g, peer in model.burst}
        scale = _HEAVIEST / (max([*local.values(), *prices.values(), *(loss for _, loss in losses)]) or 1)
        return [
            *model.load({group: round(size * scale) for group, size in local.items()}),
            *((model.burst[key], round(price * scale)) for key, price in prices.items()),
            *((flag, round(loss * scale)) for flag, loss in losses),
        ]


def _minimise(model: Counting, objective: Terms, effort: Effort) -> tuple[Outcome | None, int | None]:
    """With a floor. Of many services, CP-SAT gets only those that the linear relaxation leaves in doubt."""
    formula = model.formula
    if len(model.chosen) <= _CORE_SERVICES:
        outcome = formula.minimise(objective, effort, proving=True)
        return outcome, outcome.floor if outcome else None
    fractional = relaxed(formula, objective, effort.deadline)
    if fractional is None:
        return None, None

    def certainty(service: int) -> float:
        at = [number.index for number in variables[service]]
        if not np.allclose(fractional.values[at], fractional.values[at].round(), rtol=0, atol=1e-6):
            return -1
        # One of a service's choices is basic, and its reduced cost says nothing.
        return float(min(np.sort(np.abs(fractional.reduced_costs[at]))[1:], default=np.inf))

    variables = model.variables()
    for sure, service in sorted((certainty(service), service) for service in variables)[_CORE_SERVICES:]:
        for number in variables[service] if sure >= 0 else ():
            formula.fix(number, round(fractional.values[number.index]))
    return formula.minimise(objective, effort, proving=True), fractional.floor
