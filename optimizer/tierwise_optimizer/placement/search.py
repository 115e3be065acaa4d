"""Which method runs when.

The order and the effort of every step depend only on the problem and the seed, never on the clock.
"""

from collections.abc import Iterator
from dataclasses import replace

from tierwise_optimizer.placement.deadline import Deadline
from tierwise_optimizer.placement.floors import Floors
from tierwise_optimizer.placement.formula import Effort
from tierwise_optimizer.placement.goals import (
    ADMISSION,
    MAIN_GOALS,
    TIE_BREAKS,
    Goal,
    Score,
    bounded_goal,
    score,
)
from tierwise_optimizer.placement.greedy import Order, Recipe, first_layout, repacked_layout, topped_up
from tierwise_optimizer.placement.indexing import index
from tierwise_optimizer.placement.instance import Instance
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.model import DirectModel
from tierwise_optimizer.placement.neighbourhoods import Neighbourhoods
from tierwise_optimizer.placement.packing import Fit
from tierwise_optimizer.placement.relaxation import Relaxation
from tierwise_optimizer.placement.report import report
from tierwise_optimizer.placement.scope import whole_scope
from tierwise_optimizer.placement.screening import screen
from tierwise_optimizer.plan import Plan
from tierwise_optimizer.problem import BurstMode, Problem

# Sizes are in variables, and work is in CP-SAT's deterministic time.
_WHOLE_SIZE = 3000
_NEIGHBOURHOOD_SIZE = 60
_RELAXATION_WORK = 0.1
_PROOF_WORK = 0.06
_NEIGHBOURHOOD_WORK = 0.008
_TIE_BREAK_WORK = 0.02
_NEIGHBOURHOODS_PER_ROUND = 12


def solve(problem: Problem, *, time_limit_s: float = 10.0, seed: int = 0) -> Plan:
    """Return the best plan found, as soon as it is proven best or the time is up.

    The greedy plan is finished whatever the limit. A search that ends early repeats for the same seed.
    """
    deadline = Deadline(time_limit_s)
    unscreened = index(problem)
    search = Search(screen(unscreened), seed, deadline)
    search.run()
    return report(search.best, search.floors, unscreened)


class Search:
    def __init__(self, instance: Instance, seed: int, deadline: Deadline) -> None:
        self._instance, self._seed, self._deadline = instance, seed, deadline
        self._neighbourhoods = Neighbourhoods(seed)
        self._relaxed: set[Score] = set()
        self._anything_runs = any(service.is_running for service in instance.services)
        self.floors = Floors(instance)
        self.best = first_layout(instance, Recipe())
        self._score = score(self.best)
        if instance.problem.peers and self.floors.unmet(ADMISSION, self._score):
            self._offer(first_layout(instance, Recipe(burst_first=True)))

    def run(self) -> None:
        if self._is_settled():
            # Only a change of pattern could do better. That gets one short try, and none on a large cluster.
            if self._open_goals() and self._prove(Goal.COST, _TIE_BREAK_WORK):
                self._relax(Goal.COST)
        else:
            effort = 1
            while self._open_goals():
                self._round(effort)
                effort *= 2
        for goal in TIE_BREAKS:
            if self.floors.unmet([goal], self._score) and not self._deadline.passed:
                self._prove(goal, _TIE_BREAK_WORK)

    def _is_settled(self) -> bool:
        services = self._instance.services
        return self._instance.problem.keep_running and all(
            0 in s.least_churn for s in services if s.admissible
        )

    def _open_goals(self) -> list[Goal]:
        return [] if self._deadline.passed else self.floors.unmet(MAIN_GOALS, self._score)

    def _round(self, effort: int) -> None:
        self._relax_and_repack()
        while (goals := self._open_goals()) and self._prove(goals[0], _PROOF_WORK * effort):
            if goals[0] in self._open_goals():
                break
            self._relax_and_repack()
        for step in range(_NEIGHBOURHOODS_PER_ROUND * effort):
            if not (goals := self._open_goals()):
                break
            # A goal that cannot be proven must not starve the later ones.
            goal = goals[step // 4 % len(goals)] if step % 4 == 3 else goals[0]
            self._improve(goal, scale=3 if step % 5 == 4 else 1)
        if self.floors.unmet(ADMISSION, self._score):
            self._offer(topped_up(self.best))

    def _relax_and_repack(self) -> None:
        """Bound the first open goal and the reported one, each time that the goals before them change."""
        while True:
            goals = self._open_goals()
            wanted = (goal for goal in goals if goal in (goals[0], bounded_goal(self.best)))
            goal = next((goal for goal in wanted if self._score[:goal] not in self._relaxed), None)
            if goal is None:
                return
            self._relaxed.add(self._score[:goal])
            for recipe in self._recipes(goal, self._relax(goal)):
                if goal in self._open_goals():
                    self._offer(repacked_layout(self._instance, recipe, self._deadline))

    def _relax(self, goal: Goal) -> Recipe:
        """Record the relaxation's floor, and return its advice."""
        if goal not in self._open_goals():
            return Recipe()
        advice = Relaxation(self.best, self._score, goal).solve(self._effort(_RELAXATION_WORK))
        if advice is None:
            return Recipe()
        self.floors.record(goal, self._score, advice.floor)
        return Recipe(shortlisted=advice.nodes if goal is Goal.COST else None, choices=advice.choices)

    def _recipes(self, goal: Goal, advised: Recipe) -> Iterator[Recipe]:
        problem = self._instance.problem
        bursting = bool(problem.peers) and (goal < Goal.COST or problem.burst is BurstMode.WHEN_CHEAPER)
        order = Order.SMALLEST_SERVICE if goal in ADMISSION else Order.LARGEST_REPLICA
        for fit in (Fit.HOME, Fit.ALIGNED, Fit.ROOMY):
            for burst_first in (True, False) if bursting else (False,):
                yield replace(advised, fit=fit, order=order, burst_first=burst_first)

    def _prove(self, goal: Goal, work: float) -> bool:
        """Solve the whole problem for one goal. Return whether it was small enough to try."""
        scope = whole_scope(self.best, goal, self._score, _WHOLE_SIZE)
        if scope is None:
            return False
        model = DirectModel(self.best, self._score, scope, goal)
        if result := model.prove(self.floors.under(goal, self._score), self._effort(work)):
            layout, floor = result
            self.floors.record(goal, self._score, floor)
            self._offer(layout)
        return True

    def _improve(self, goal: Goal, scale: int) -> None:
        scope = self._neighbourhoods.pick(self.best, goal, _NEIGHBOURHOOD_SIZE * scale)
        layout = DirectModel(self.best, self._score, scope, goal).improve(
            self._effort(_NEIGHBOURHOOD_WORK * scale)
        )
        # Steps that gain nothing lead to ones that do, but must not disturb running replicas on the way.
        self._offer(layout, compared=len(Goal) if self._anything_runs else len(MAIN_GOALS))

    def _effort(self, work: float) -> Effort:
        return Effort(work, self._seed, self._deadline)

    def _offer(self, layout: Layout | None, compared: int = len(Goal)) -> None:
        """Take a layout that is no worse in the first `compared` goals."""
        if layout is not None and (value := score(layout))[:compared] <= self._score[:compared]:
            self.best, self._score = layout, value
