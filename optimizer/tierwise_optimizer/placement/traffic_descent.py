"""Which method runs when, in a problem that has flows.

The problem without them comes first. Its floors hold here too, and its plan is the start of the annealing.
"""

import random
from collections import deque
from collections.abc import Iterator

from tierwise_optimizer.placement.annealing import annealed, annealing_work
from tierwise_optimizer.placement.deadline import Deadline
from tierwise_optimizer.placement.descent import Descent
from tierwise_optimizer.placement.goals import Goal, hops_goal, score
from tierwise_optimizer.placement.greedy import Order, Recipe, first_layout
from tierwise_optimizer.placement.incumbent import Incumbent
from tierwise_optimizer.placement.instance import REFUSED, IndexedService
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.links import overloads
from tierwise_optimizer.placement.methods import Methods
from tierwise_optimizer.placement.scope import whole_scope
from tierwise_optimizer.placement.selection import is_evident
from tierwise_optimizer.placement.shortages import forced_in
from tierwise_optimizer.placement.starting import start

_BLIND_SHARE = 0.4
# A round's annealing, as shares of the horizon and multiples of a fair search.
_FIRST_SHARE = 0.03
_LONGEST_ROUND, _PATIENCE = 4, 3
_LEAST_ROUND = 0.005
# CP-SAT's work for each unit of annealing, where it has little to add and where it may settle a goal.
_SPARE_DIRECT_SHARE, _DIRECT_SHARE = 0.1, 4
_PROVABLE_SIZE = 600


class TrafficDescent(Descent):
    def __init__(
        self, best: Incumbent, seed: int, deadline: Deadline, methods: Methods, *, is_replan: bool
    ) -> None:
        super().__init__(best, seed, deadline, methods, is_replan=is_replan)
        self._random = random.Random(seed)
        self._untried: deque[IndexedService] = deque()
        self._passes = 0
        self._direct_steps = self._direct.steps()
        self._direct_credit = 0.0

    def _improve(self, *, selecting: bool) -> None:
        best, deadline = self._best, self._deadline
        hopeful: Layout | None = self._without_flows(selecting)
        assert hopeful
        fair = max(annealing_work(hopeful, self._instance.groups), _LEAST_ROUND)
        start_work = last_gain = deadline.spent
        for work in self._rounds(fair):
            before = best.score
            if hopeful:
                hopeful = self._follow(hopeful, work)
            else:
                best.offer(self._anneal(best.layout, work))
            self._admit_more(work)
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
        """For the next gain. Only where CP-SAT may settle a goal is it worth more than a few rounds."""
        rounds = _PATIENCE * fair + min(spent, _LONGEST_ROUND * fair)
        return max(rounds, spent + self._patience(selecting)) if self._needs_proof() else rounds

    def _is_settled(self) -> bool:
        best = self._best
        is_fixed = not annealing_work(best.layout, self._instance.groups)
        return not best.open_goals() and (is_fixed or not best.score[hops_goal(self._instance)])

    def _needs_proof(self) -> bool:
        best, goals = self._best, self._best.open_goals()
        return bool(goals) and (
            goals[0] < Goal.COST
            or whole_scope(best.layout, Goal.COST, best.score, _PROVABLE_SIZE) is not None
        )

    def _anneal(self, layout: Layout, work: float, service: IndexedService | None = None) -> Layout:
        seed, urgent = self._random.getrandbits(60), service.groups if service else ()
        return annealed(layout, work, seed, self._deadline, urgent)

    def _follow(self, hopeful: Layout, work: float) -> Layout | None:
        """Anneal a layout that may overload links. Return it if it still does, and is worth more work."""
        best, hopeful = self._best, self._anneal(hopeful, work)
        best.offer(hopeful)
        if not overloads(hopeful):
            return None
        if not self._deadline.passed:
            choices = dict(enumerate(hopeful.choices))
            best.offer(first_layout(self._instance, Recipe(choices=choices, guide=hopeful)))
        best.offer(self._anneal(best.layout, work))
        return hopeful if score(hopeful)[: Goal.COST] < best.score[: Goal.COST] else None

    def _admit_more(self, work: float) -> None:
        """Force in one refused service at a time, and anneal. Each pass tries other patterns."""
        best, end = self._best, self._deadline.spent + work
        if not best.open_goals():
            return
        if not self._untried:
            waiting = (s for s in self._instance.services if s.has_patterns)
            self._untried.extend(sorted(waiting, key=lambda s: (s.is_dispensable, not s.is_protected)))
            self._passes += 1
        while self._untried and self._deadline.spent < end and not self._deadline.passed:
            service = self._untried.popleft()
            if service.admits(best.layout.choices[service.index]):
                continue
            advised = self._random.randrange(len(service.patterns)) if self._passes > 1 else REFUSED
            recipe = Recipe(
                order=Order.LISTED if service.is_dispensable else Order.SMALLEST_SERVICE,
                burst_first=self._passes % 3 == 2,
                choices={service.index: advised} if service.admits(advised) else {},
            )
            if fuller := forced_in(best.layout, service, recipe, self._deadline):
                wanted = max(annealing_work(fuller, service.groups), _LEAST_ROUND)
                best.offer(self._anneal(fuller, min(wanted, work), service))

    def _search_directly(self, work: float) -> None:
        """Only these methods change patterns and bursts, and only they prove anything."""
        best, deadline = self._best, self._deadline
        if not self._direct_credit:
            self._direct.revise()
        self._direct.relax_and_repack(repack=False)
        self._direct_credit += work * (_DIRECT_SHARE if self._needs_proof() else _SPARE_DIRECT_SHARE)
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
