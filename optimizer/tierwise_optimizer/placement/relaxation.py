"""The cheapest set of nodes with enough room in total, with pattern choice, refusals and bursting.

It gives a proven floor under a goal, and tells the greedy search which nodes and patterns to try.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tierwise_optimizer.placement.arrays import Bools, Ints
from tierwise_optimizer.placement.formula import Effort, Formula, Number, Terms, negated
from tierwise_optimizer.placement.goals import Goal, Score, burst_weight, choice_weight
from tierwise_optimizer.placement.instance import REFUSED
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.scope import options
from tierwise_optimizer.placement.symmetry import classes
from tierwise_optimizer.placement.totals import Total, Totals
from tierwise_optimizer.placement.vacancies import peer_vacancies
from tierwise_optimizer.problem import BurstMode

# Beyond this many patterns, each sum takes a service at its least instead of choosing one for all sums.
_MOST_PATTERNS = 300
_ANY_PATTERN = -2


@dataclass(frozen=True)
class Advice:
    floor: int
    nodes: Bools
    choices: Mapping[int, int]


class Relaxation:
    """Covers the plans that are no worse than `layout` in the goals before `goal`."""

    def __init__(self, layout: Layout, score: Score, goal: Goal) -> None:
        self._layout, self._instance, self._formula = layout, layout.instance, Formula()
        problem = self._instance.problem
        self._chosen = self._choose_patterns()
        may_burst = goal <= Goal.FREE_BURSTS or problem.burst is BurstMode.WHEN_CHEAPER or any(layout.burst)
        self._burst = self._choose_bursts() if may_burst else {}
        refusable = (s for s in self._instance.services if s.admissible and REFUSED in self._chosen[s.index])
        may_stay = problem.keep_running or any(service.is_running for service in refusable)
        totals = list(Totals(self._instance, may_stay=may_stay, may_burst=may_burst))
        self._choose_nodes(totals, priced=goal is Goal.COST)
        for total in totals:
            self._cover(total)
        for held in map(Goal, range(goal + 1)):
            self._objective = self._value(held)
            self._formula.at_most(self._objective, score[held])

    def solve(self, effort: Effort) -> Advice | None:
        outcome = self._formula.minimise(self._objective, effort, proving=True)
        if outcome is None:
            return None
        nodes = self._always_on.copy()
        for alike, count in self._switched:
            nodes[alike[: outcome.value(count)]] = True
        choices = {
            s: c for s, flags in self._chosen.items() for c, flag in flags.items() if outcome.value(flag)
        }
        return Advice(outcome.floor, nodes, {s: choice for s, choice in choices.items() if choice >= 0})

    def _choose_patterns(self) -> dict[int, dict[int, Number]]:
        services, chosen = self._instance.services, {}
        merge = (
            sum(len(service.patterns) for service in services if len(service.patterns) > 1) > _MOST_PATTERNS
        )
        for service, some in options(self._layout, services).items():
            now = self._layout.choices[service]
            if merge and services[service].admissible:
                some = [_ANY_PATTERN, *[REFUSED] * (REFUSED in some)]
                now = now if now == REFUSED else _ANY_PATTERN
            chosen[service] = self._formula.one_of(some, now)
        return chosen

    def _choose_bursts(self) -> dict[tuple[int, int], Number]:
        instance, formula, empty = self._instance, self._formula, Layout(self._instance)
        burst: dict[tuple[int, int], Number] = {}
        for service in filter(lambda service: service.admissible, instance.services):
            for position, group in filter(lambda item: item[1].prices, enumerate(service.groups)):
                new = np.maximum(
                    service.patterns[:, position] - group.running_count * instance.problem.keep_running, 0
                )
                for peer in group.prices:
                    most = min(int(new.max()), peer_vacancies(empty, group, peer))
                    burst[group.index, peer] = formula.number(
                        0, most, self._layout.burst[group.index].get(peer, 0)
                    )
                allowed = [
                    (flag, -int(new.max() if choice == _ANY_PATTERN else new[choice]))
                    for choice, flag in self._chosen[service.index].items()
                    if choice != REFUSED
                ]
                formula.at_most([*((burst[group.index, peer], 1) for peer in group.prices), *allowed], 0)
        for peer, limit in enumerate(instance.peer_limits):
            for resource, room in limit.items():
                sent = [
                    (n, int(instance.groups[g].demand[resource])) for (g, p), n in burst.items() if p == peer
                ]
                formula.at_most(sent, room)
        return burst

    def _choose_nodes(self, totals: list[Total], *, priced: bool) -> None:
        instance, used = self._instance, self._layout.used
        self._always_on = (instance.cost_units == 0) | (not priced)
        for group in filter(instance.always_stays, instance.groups):
            self._always_on[list(group.running)] = True
        traits = np.array([instance.cost_units, *(total.supply for total in totals)])
        order = np.argsort(~used, kind="stable")
        self._switched = [
            (alike, self._formula.number(0, len(alike), int(used[alike].sum())))
            for alike in classes(traits, order[~self._always_on[order]])
        ]

    def _over_nodes(self, amounts: Ints) -> Terms:
        switched = [(count, amount) for alike, count in self._switched if (amount := int(amounts[alike[0]]))]
        return [*switched, (1, int(amounts[self._always_on].sum()))]

    def _over_services(self, need: Mapping[int, Ints]) -> Terms:
        return [
            (flag, int(amounts[:-1].min() if choice == _ANY_PATTERN else amounts[choice]))
            for service, amounts in need.items()
            for choice, flag in self._chosen[service].items()
        ]

    def _cover(self, total: Total) -> None:
        formula = self._formula
        pools = [(self._over_services(need), sharers) for need, sharers in total.pools]
        pool = formula.number(
            0,
            max((-(-formula.most(need) // sharers) for need, sharers in pools), default=0),
            max((-(-formula.hinted(need) // sharers) for need, sharers in pools), default=0),
        )
        for need, sharers in pools:
            formula.at_most([*need, (pool, -sharers)], 0)
        relief = [(count, -total.relief[g]) for (g, _), count in self._burst.items() if g in total.relief]
        supply = negated(self._over_nodes(total.supply))
        formula.at_most([*self._over_services(total.need), *relief, (pool, 1), *supply], 0)

    def _value(self, goal: Goal) -> Terms:
        instance = self._instance
        terms = [
            (self._chosen[service.index].get(REFUSED, 0), choice_weight(instance, goal, service, REFUSED))
            for service in instance.services
        ]
        terms += [
            (n, burst_weight(instance, goal, instance.groups[g], p)) for (g, p), n in self._burst.items()
        ]
        return [*terms, *(self._over_nodes(instance.cost_units) if goal is Goal.COST else ())]
