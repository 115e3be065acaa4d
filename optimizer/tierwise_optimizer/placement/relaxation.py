"""The cheapest set of nodes with enough room in total, with pattern choice, refusals and bursting.

It gives a proven floor under a goal, and tells the greedy search which nodes and patterns to try.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tierwise_optimizer.placement.arrays import Bools, Ints
from tierwise_optimizer.placement.counting import ANY_PATTERN, Counting
from tierwise_optimizer.placement.formula import Effort, Terms, negated
from tierwise_optimizer.placement.goals import Goal, Score
from tierwise_optimizer.placement.instance import REFUSED
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.scope import options
from tierwise_optimizer.placement.symmetry import classes
from tierwise_optimizer.placement.totals import Total, Totals
from tierwise_optimizer.problem import BurstMode

# Beyond this many patterns, each sum takes a service at its least instead of choosing one for all sums.
_MOST_PATTERNS = 300


@dataclass(frozen=True)
class Advice:
    floor: int
    nodes: Bools
    choices: Mapping[int, int]


class Relaxation:
    """Covers the plans that are no worse than `layout` in the goals before `goal`."""

    def __init__(self, layout: Layout, score: Score, goal: Goal) -> None:
        self._layout, self._instance = layout, layout.instance
        problem = self._instance.problem
        may_burst = goal <= Goal.FREE_BURSTS or problem.burst is BurstMode.WHEN_CHEAPER or any(layout.burst)
        choices = self._options()
        self._counting = Counting(
            self._instance, choices, layout.choices, layout.burst if may_burst else None
        )
        self._counting.limit(self._instance.binding_quotas)
        self._formula = self._counting.formula
        refusable = (s for s in self._instance.services if s.admissible and REFUSED in choices[s.index])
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
        choices = self._counting.choices(outcome)
        return Advice(outcome.floor, nodes, {s: choice for s, choice in choices.items() if choice >= 0})

    def _options(self) -> dict[int, list[int]]:
        services = self._instance.services
        found = options(self._layout, services)
        if sum(len(service.patterns) for service in services if len(service.patterns) > 1) > _MOST_PATTERNS:
            for service in filter(lambda service: service.admissible, services):
                found[service.index] = [ANY_PATTERN, *[REFUSED] * (REFUSED in found[service.index])]
        return found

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

    def _cover(self, total: Total) -> None:
        formula = self._formula
        pools = [(self._counting.over_services(need), sharers) for need, sharers in total.pools]
        pool = formula.number(
            0,
            max((-(-formula.most(need) // sharers) for need, sharers in pools), default=0),
            max((-(-formula.hinted(need) // sharers) for need, sharers in pools), default=0),
        )
        for need, sharers in pools:
            formula.at_most([*need, (pool, -sharers)], 0)
        relief = [
            (count, -total.relief[g]) for (g, _), count in self._counting.burst.items() if g in total.relief
        ]
        supply = negated(self._over_nodes(total.supply))
        formula.at_most([*self._counting.over_services(total.need), *relief, (pool, 1), *supply], 0)

    def _value(self, goal: Goal) -> Terms:
        nodes = self._over_nodes(self._instance.cost_units) if goal is Goal.COST else ()
        return [*self._counting.value(goal), *nodes]
