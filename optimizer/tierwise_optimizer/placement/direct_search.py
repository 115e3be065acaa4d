"""The methods that rest on CP-SAT: the relaxation, the whole direct model, and its neighbourhoods."""

from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import replace

from tierwise_optimizer.placement.allotment import Allotment
from tierwise_optimizer.placement.deadline import Deadline
from tierwise_optimizer.placement.formula import Effort
from tierwise_optimizer.placement.goals import ADMISSION, MAIN_GOALS, Goal, Score, bounded_goal, hops_goal
from tierwise_optimizer.placement.greedy import Order, Recipe, repacked_layout, topped_up
from tierwise_optimizer.placement.incumbent import Incumbent
from tierwise_optimizer.placement.instance import IndexedService
from tierwise_optimizer.placement.model import DirectModel
from tierwise_optimizer.placement.neighbourhoods import Neighbourhoods
from tierwise_optimizer.placement.packing import Fit
from tierwise_optimizer.placement.rehosting import rehosted
from tierwise_optimizer.placement.relaxation import Relaxation
from tierwise_optimizer.placement.revision import Reviser, placing_work, revisable
from tierwise_optimizer.placement.scope import whole_scope

# Sizes are in variables, and work is in CP-SAT's deterministic time.
_WHOLE_SIZE = 3000
_ECO_SIZE = 300
_HOPS_SIZE = 400
_TIGHT_SIZE, _SIZE_PER_WORK = 30_000, 1500
_NEIGHBOURHOOD_SIZE = 60
_RELAXATION_WORK = 0.1
_CORE_SHARE = 0.05  # of the horizon
_PROOF_WORK = 0.06
_NEIGHBOURHOOD_WORK = 0.008
_TIE_BREAK_WORK = 0.02
_HOPS_WORK = 0.1
_NEIGHBOURHOODS_PER_ROUND = 12
# In the deadline's units: for a group in a greedy pass, for any model, and for a node or group of a layout.
_PASS_WORK = 1e-4
_MODEL_WORK = 1e-3
_COPY_WORK = 3e-6
_REVISION_WORK = 0.2


class DirectSearch:
    def __init__(self, best: Incumbent, seed: int, deadline: Deadline) -> None:
        self._best, self._instance, self._seed, self._deadline = best, best.layout.instance, seed, deadline
        self._neighbourhoods = Neighbourhoods(seed)
        self._relaxed: set[Score] = set()
        self._allotted = Recipe()
        self._allotted_score: Score = ()
        self._anything_runs = any(service.is_running for service in self._instance.services)
        self._unrevised: deque[IndexedService] = deque()

    def steps(self) -> Iterator[None]:
        """Proofs and neighbourhoods in turn, with twice the effort each round."""
        effort = 1
        while True:
            while (goals := self._open_goals()) and self._prove(goals[0], _PROOF_WORK * effort):
                yield
                if goals[0] in self._open_goals():
                    break
            for step in range(_NEIGHBOURHOODS_PER_ROUND * effort):
                if goals := self._open_goals():
                    # A goal that cannot be proven must not starve the later ones.
                    goal = goals[step // 4 % len(goals)] if step % 4 == 3 else goals[0]
                    self.improve(goal, scale=3 if step % 5 == 4 else 1)
                yield
            if self._best.floors.unmet(ADMISSION, self._best.score):
                self._best.offer(topped_up(self._best.layout, self._deadline))
            self.revise(effort)
            effort *= 2

    def revise(self, effort: int = 1) -> None:
        """Go on through the services from where the last call stopped."""
        waiting = self._unrevised = self._unrevised or deque(revisable(self._instance))
        if waiting and self._open_goals():
            with self._deadline.part(1, _REVISION_WORK * effort) as deadline:
                reviser = Reviser(self._best.layout, deadline)
                while waiting and not deadline.passed:
                    reviser.revise(waiting.popleft())
            self._best.offer(reviser.layout)
            self._best.offer(rehosted(reviser.layout))

    def share_quotas(self) -> None:
        if not self._instance.binding_quotas or not self._open_goals():
            return
        allotment = Allotment(self._best.layout)
        if recipe := allotment.solve(lambda work: Effort(work, self._seed, self._deadline)):
            for goal, floor in zip(MAIN_GOALS, allotment.floors, strict=False):
                self._best.floors.record(goal, tuple(allotment.floors), floor)
            self._allotted, self._allotted_score = recipe, tuple(allotment.values)
            self._repack(recipe)

    def worth_packing(self, goals: list[Goal]) -> list[Goal]:
        """Less those that are as low as sharing the quotas made them, unless that leaves none."""
        score, reached = self._best.score, self._allotted_score
        return [
            goal for goal in goals if goal >= len(reached) or score[: goal + 1] > reached[: goal + 1]
        ] or goals

    def try_other_patterns(self) -> None:
        """One short try, and none on a large cluster."""
        if self._open_goals() and self._prove(Goal.COST, _TIE_BREAK_WORK):
            self._relax(Goal.COST)

    def break_ties(self, goals: Collection[Goal]) -> None:
        for goal in goals:
            if self._best.floors.unmet([goal], self._best.score) and not self._deadline.passed:
                if goal is not hops_goal(self._instance):
                    self._prove(goal, _TIE_BREAK_WORK)
                elif self._best.score[Goal.CHURN] >= self._instance.churn_weight or goal is Goal.HOPS:
                    self._prove(goal, _HOPS_WORK)

    def _open_goals(self) -> list[Goal]:
        return [] if self._deadline.passed else self._best.open_goals()

    def relax_and_repack(self, *, repack: bool = True) -> None:
        """Bound the first open goal and the reported one, each time that the goals before them change."""
        while True:
            goals = self.worth_packing(self._open_goals())
            wanted = (goal for goal in goals if goal in (goals[0], bounded_goal(self._best.layout)))
            goal = next((goal for goal in wanted if self._best.score[:goal] not in self._relaxed), None)
            if goal is None:
                return
            self._relaxed.add(self._best.score[:goal])
            for recipe in self._recipes(goal, self._relax(goal)):
                if repack and goal in self._open_goals():
                    self._repack(recipe)

    def _repack(self, recipe: Recipe) -> None:
        self._deadline.spend(_PASS_WORK * len(self._instance.groups))
        layout = repacked_layout(self._instance, recipe, self._deadline)
        self._best.offer(layout)
        if layout and self._instance.is_graded:
            ruled = (s for s in self._instance.services if self._instance.rules_of(*s.groups))
            self._deadline.spend(sum(placing_work(self._instance, s) for s in ruled))
            self._best.offer(rehosted(layout))

    def _relax(self, goal: Goal) -> Recipe:
        """Record the relaxation's floor, and return its advice."""
        if goal not in self._open_goals():
            return Recipe()
        work = _RELAXATION_WORK
        if self._instance.is_graded:  # its linear floor is there in any case
            work = min(work, _CORE_SHARE * self._deadline.horizon)
        advice = Relaxation(self._best.layout, self._best.score, goal).solve(self._effort(work))
        if advice is None:
            return Recipe()
        self._best.floors.record(goal, self._best.score, advice.floor)
        if goal is Goal.COST:
            return Recipe(shortlisted=advice.nodes, choices=advice.choices)
        # The earlier goals are blind to value, so of valued services their advice is arbitrary.
        services = self._instance.services
        return Recipe(
            choices={s: choice for s, choice in advice.choices.items() if not services[s].is_valued}
        )

    def _recipes(self, goal: Goal, advised: Recipe) -> Iterator[Recipe]:
        problem = self._instance.problem
        bursting = bool(problem.peers) and (goal < Goal.COST or not self._instance.when_full)
        order = Order.SMALLEST_SERVICE if goal in ADMISSION else Order.LARGEST_REPLICA
        # The relaxation knows the quotas too, and only it weighs gains against the room of nodes.
        if not (self._instance.is_graded and advised.choices):
            choices = {**advised.choices, **self._allotted.choices}
            advised = replace(advised, choices=choices, most_local=self._allotted.most_local)
        for fit in (Fit.HOME, Fit.ALIGNED, Fit.ROOMY):
            for burst_first in (True, False) if bursting else (False,):
                yield replace(advised, fit=fit, order=order, burst_first=burst_first)

    def _prove(self, goal: Goal, work: float) -> bool:
        """Solve the whole problem for one goal. Return whether it was small enough to try."""
        scope = whole_scope(self._best.layout, goal, self._best.score, self._largest_whole(goal))
        if scope is None:
            return False
        model = DirectModel(self._best.layout, self._best.score, scope, goal)
        if result := model.prove(self._best.floors.under(goal, self._best.score), self._effort(work)):
            layout, floor = result
            self._best.floors.record(goal, self._best.score, floor)
            self._best.offer(layout)
        return True

    def _largest_whole(self, goal: Goal) -> int:
        """Nothing else can prove that links keep a service out, so that is worth a large model."""
        if goal in ADMISSION and self._instance.network and self._instance.network.limits:
            return int(min(max(_WHOLE_SIZE, _SIZE_PER_WORK * self._deadline.horizon), _TIGHT_SIZE))
        return (
            _ECO_SIZE
            if goal is Goal.ECO
            else _HOPS_SIZE
            if goal is hops_goal(self._instance)
            else _WHOLE_SIZE
        )

    def improve(self, goal: Goal, scale: int) -> None:
        scope = self._neighbourhoods.pick(self._best.layout, goal, _NEIGHBOURHOOD_SIZE * scale)
        layout = DirectModel(self._best.layout, self._best.score, scope, goal).improve(
            self._effort(_NEIGHBOURHOOD_WORK * scale)
        )
        # Steps that gain nothing lead to ones that do, but must not disturb running replicas on the way.
        self._best.offer(layout, compared=len(Goal) if self._anything_runs else len(MAIN_GOALS))

    def _effort(self, work: float) -> Effort:
        self._deadline.spend(
            _MODEL_WORK + _COPY_WORK * (self._instance.node_count + len(self._instance.groups))
        )
        return Effort(work, self._seed, self._deadline)
