"""Which method runs when, in a problem that has flows.

The problem without them comes first. Its floors hold here too, and its plan is the start of the annealing.
"""

import random
from collections.abc import Iterator

from tierwise_optimizer.placement.annealing import annealed, annealing_work
from tierwise_optimizer.placement.deadline import Deadline
from tierwise_optimizer.placement.descent import Descent
from tierwise_optimizer.placement.formula import Effort
from tierwise_optimizer.placement.goals import ADMISSION, Goal, hops_goal, score
from tierwise_optimizer.placement.greedy import Recipe, first_layout
from tierwise_optimizer.placement.incumbent import Incumbent
from tierwise_optimizer.placement.instance import Instance
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.links import overloads
from tierwise_optimizer.placement.methods import Methods
from tierwise_optimizer.placement.model import DirectModel
from tierwise_optimizer.placement.racks import Racks, has_racks
from tierwise_optimizer.placement.readmission import Readmission
from tierwise_optimizer.placement.revision import placing_work
from tierwise_optimizer.placement.scope import whole_scope
from tierwise_optimizer.placement.selection import is_evident
from tierwise_optimizer.placement.starting import start

_BLIND_SHARE = 0.4
# A round's annealing, as shares of the horizon and multiples of a fair search.
_FIRST_SHARE = 0.03
_LONGEST_ROUND, _PATIENCE = 4, 1.9
_LEAST_ROUND = 0.005
_REPLAN_PATIENCE = 0.5
# For each unit of annealing: on refused services, and in CP-SAT where it adds little or may settle a goal.
_READMISSION_SHARE = 4
_SPARE_DIRECT_SHARE, _DIRECT_SHARE = 0.1, 4
_PROVABLE_SIZE, _EXACT_SIZE = 600, 3000
_RACKS_SIZE, _RACKS_WORK = 6000, 0.05


class TrafficDescent(Descent):
    def __init__(
        self, best: Incumbent, seed: int, deadline: Deadline, methods: Methods, *, is_replan: bool
    ) -> None:
        super().__init__(best, seed, deadline, methods, is_replan=is_replan)
        self._random = random.Random(seed)
        self._readmission = Readmission(best, seed, deadline)
        self._racks: Racks | None = None
        self._racks_effort = 1
        self._direct_steps = self._direct.steps()
        self._direct_credit = 0.0

    def _improve(self, *, selecting: bool) -> None:
        best, deadline = self._best, self._deadline
        blind = self._without_flows(selecting)
        fair = max(annealing_work(blind, self._instance.groups), _LEAST_ROUND)
        hopeful: Layout | None = blind
        start_work = last_gain = deadline.spent
        for work in self._rounds(fair):
            before = best.score
            if hopeful:
                hopeful = self._follow(hopeful, work)
            else:
                best.offer(self._anneal(best.layout, work))
            if best.open_goals():
                self._readmission.advance(_READMISSION_SHARE * work)
            hopeful = self._count_racks() or hopeful
            self._search_directly(work)
            if best.score[: Goal.ECO] < before[: Goal.ECO]:
                last_gain = deadline.spent
            if deadline.passed or (selecting and is_evident(best)) or self._is_settled():
                return
            if deadline.spent > last_gain + self._wait(fair, last_gain - start_work, selecting):
                return

    def _without_flows(self, selecting: bool) -> Layout:
        blind = start(self._instance.without_flows, self._deadline, self._best.layout)
        with self._deadline.part(_BLIND_SHARE) as deadline:
            descent = Descent(blind, self._seed, deadline, self._methods, is_replan=self._is_replan)
            (descent.select if selecting else descent.place)()
        self._best.floors.adopt(blind.floors)
        return blind.layout.within(self._instance)

    def _rounds(self, fair: float) -> Iterator[float]:
        """The work of each. An annealing that is cut short is lost, so they double within the horizon."""
        deadline = self._deadline
        work = least = max(min(fair, _FIRST_SHARE * deadline.horizon), _LEAST_ROUND)
        while True:
            yield work
            work = max(min(2 * work, _LONGEST_ROUND * fair, 0.8 * (deadline.horizon - deadline.spent)), least)

    def _wait(self, fair: float, spent: float, selecting: bool) -> float:
        """For the next gain. It is a few rounds, unless a service is refused or a proof is within reach."""
        goals = self._best.open_goals()
        if not goals or (goals[0] is Goal.COST and not self._is_within(_PROVABLE_SIZE)):
            return _PATIENCE * fair
        patience = self._patience(selecting)
        if self._is_replan:
            patience = min(patience, _REPLAN_PATIENCE)
        return max(_PATIENCE * fair, spent + patience)

    def _is_settled(self) -> bool:
        best = self._best
        is_fixed = not annealing_work(best.layout, self._instance.groups)
        return not best.open_goals() and (is_fixed or not best.score[hops_goal(self._instance)])

    def _is_within(self, size: int) -> bool:
        """Whether a goal is open, and the whole model for it has no more variables than this."""
        best, goals = self._best, self._best.open_goals()
        if not goals:
            return False
        return whole_scope(best.layout, goals[0], best.score, size) is not None

    def _anneal(self, layout: Layout, work: float) -> Layout:
        return annealed(layout, work, self._random.getrandbits(60), self._deadline)

    def _follow(self, hopeful: Layout, work: float) -> Layout | None:
        """Anneal a layout that may overload links. Return it if it still does, and is worth more work."""
        best, hopeful = self._best, self._anneal(hopeful, work)
        best.offer(hopeful)
        if not overloads(hopeful):
            return None
        if not self._deadline.passed:
            best.offer(self._guided(hopeful, self._instance))
        best.offer(self._anneal(best.layout, work))
        return hopeful if score(hopeful)[: Goal.COST] < best.score[: Goal.COST] else None

    def _guided(self, guide: Layout, instance: Instance) -> Layout:
        self._deadline.spend(sum(placing_work(instance, s) for s in instance.services if s.admissible))
        return first_layout(instance, Recipe(choices=dict(enumerate(guide.choices)), guide=guide))

    def _count_racks(self) -> Layout | None:
        """Prove the refusals by counts per rack, or return a layout from counts that have fewer."""
        best, goals = self._best, self._best.floors.unmet(ADMISSION, self._best.score)
        if not goals or self._deadline.passed or not has_racks(self._instance):
            return None
        racks = self._racks = self._racks or Racks(self._instance, self._deadline)
        counts, goal = racks.counts_of(best.layout), goals[0]
        if (scope := whole_scope(counts, goal, value := score(counts), _RACKS_SIZE)) is None:
            return None
        self._racks_effort *= 2
        effort = Effort(_RACKS_WORK * self._racks_effort, self._seed, self._deadline)
        floor = best.floors.under(goal, best.score)
        counts, floor = DirectModel(counts, value, scope, goal).prove(floor, effort) or (counts, floor)
        best.floors.record(goal, best.score, floor)
        if score(counts)[goal] == value[goal]:
            return None
        return self._guided(racks.guide(counts), self._instance.without_flows).within(self._instance)

    def _search_directly(self, work: float) -> None:
        """Only these methods change patterns and bursts, and only they prove anything."""
        best, deadline = self._best, self._deadline
        if not self._direct_credit:
            self._direct.revise()
        self._direct.relax_and_repack(repack=False)
        self._direct_credit += work * (_DIRECT_SHARE if self._is_within(_EXACT_SIZE) else _SPARE_DIRECT_SHARE)
        while self._direct_credit > 0 and not deadline.passed and (best.open_goals() or self._has_choices()):
            spent = deadline.spent
            if best.open_goals():
                next(self._direct_steps)
            else:
                self._direct.improve(hops_goal(self._instance), scale=1)
            self._direct_credit -= max(deadline.spent - spent, _LEAST_ROUND)

    def _has_choices(self) -> bool:
        """Whether another pattern or burst could lower the hops at the same cost."""
        instance = self._instance
        return not instance.problem.keep_running and (
            any(self._best.layout.burst) or any(len(service.patterns) > 1 for service in instance.services)
        )
