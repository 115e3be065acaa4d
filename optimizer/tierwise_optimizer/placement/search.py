"""Which method runs when.

The order and the effort of every step depend only on the problem and the seed, never on the clock.
"""

import math
from collections import defaultdict
from dataclasses import replace

from tierwise_optimizer.placement.deadline import Deadline
from tierwise_optimizer.placement.direct_search import DirectSearch
from tierwise_optimizer.placement.folding import Folded
from tierwise_optimizer.placement.goals import ADMISSION, MAIN_GOALS, Goal, Score
from tierwise_optimizer.placement.greedy import Recipe, first_layout
from tierwise_optimizer.placement.incumbent import Incumbent, Observer
from tierwise_optimizer.placement.indexing import index
from tierwise_optimizer.placement.methods import Methods
from tierwise_optimizer.placement.pattern_search import PatternSearch
from tierwise_optimizer.placement.quotas import IndexedQuota
from tierwise_optimizer.placement.report import report
from tierwise_optimizer.placement.screening import screen
from tierwise_optimizer.placement.vacancies import blocking_quotas, broken_quotas
from tierwise_optimizer.plan import Plan
from tierwise_optimizer.problem import Problem

# Shares of the work, beside the first open goal's compiled search.
_LATER_GOAL_SHARE = 0.1
_DIRECT_SHARE = 1.0
_SPARE_DIRECT_SHARE = 0.03
# Up to this many rows, CP-SAT may prove what the bound of the patterns cannot.
_PROVABLE_ROWS = 60
_LEAST_STEP_WORK = 1e-3
# The time to report a refused service, and a group.
_REASON_S, _REPORT_S = 1e-3, 2e-5
# A search that breaks a quota within this share of the horizon is started again in full.
_EARLY_SHARE = 0.25
_LEAST_PATIENCE = 0.1
_PATIENCE_PER_TIER = 0.02


def solve(
    problem: Problem, *, time_limit_s: float = 10.0, seed: int = 0, work_limit: float = math.inf
) -> Plan:
    """Return the best plan found, as soon as it is proven best or a limit is reached.

    The greedy plan is finished whatever the limits. A unit of work takes roughly a second. The same problem,
    seed and work limit give the same plan, unless the time limit comes first.
    """
    return Search(problem, seed, Deadline(time_limit_s, work_limit)).run()


class Search:
    def __init__(
        self,
        problem: Problem,
        seed: int,
        deadline: Deadline,
        methods: Methods | None = None,
        observer: Observer | None = None,
    ) -> None:
        self._seed, self._deadline, self._methods = seed, deadline, methods or Methods()
        self._folded = Folded(problem)
        self._unscreened = index(self._folded.problem)
        self._instance = screen(self._unscreened)
        self._best = Incumbent(first_layout(self._instance, Recipe()), observer)
        if problem.peers and self._best.floors.unmet(ADMISSION, self._best.score):
            self._best.offer(first_layout(self._instance, Recipe(burst_first=True)))
        self._direct = DirectSearch(self._best, seed, deadline)
        self._compiled: dict[Score, PatternSearch] = {}  # by the score in the goals before theirs
        self._work: dict[Goal | None, float] = defaultdict(float)  # None stands for CP-SAT
        self._broken: set[IndexedQuota] = set()

    def run(self) -> Plan:
        if self._is_settled():
            self._direct.try_other_patterns()
        else:
            self._improve()
        self._direct.break_ties()
        return self._folded.unfold(report(self._best.layout, self._best.floors, self._unscreened))

    def _is_settled(self) -> bool:
        """Then only a change of pattern could do better."""
        services = self._instance.services
        return self._instance.problem.keep_running and all(
            0 in s.least_churn for s in services if s.admissible
        )

    def _improve(self) -> None:
        self._direct.share_quotas()
        direct_steps = self._direct.steps()
        gained, patience, last_gain = False, self._patience(), self._deadline.spent
        while not self._deadline.passed and (goals := self._best.open_goals()):
            if self._deadline.spent > 2 * last_gain + patience:
                break
            self._deadline.reserved_s = _REASON_S * self._best.score[Goal.REFUSED] + _REPORT_S * len(
                self._instance.groups
            )
            goals = self._direct.worth_packing(goals)
            turn = self._next_turn(goals)
            spent, score = self._deadline.spent, self._best.score
            if turn is None:
                next(direct_steps)
            else:
                self._advance(turn, is_first=turn is goals[0])
                gained |= self._best.score < score
            self._work[turn] += max(self._deadline.spent - spent, _LEAST_STEP_WORK)
            # Further greedy passes rarely beat a plan that patterns have improved.
            self._direct.relax_and_repack(repack=not gained)
            if self._best.score[: len(MAIN_GOALS)] < score[: len(MAIN_GOALS)]:
                last_gain = self._deadline.spent

    def _patience(self) -> float:
        """Pods wait for a re-plan, so one that has stopped gaining ends without its proof."""
        if not self._folded.is_replan:
            return math.inf
        tiers = sum(len(service.groups) // 2 for service in self._instance.services if service.admissible)
        return _LEAST_PATIENCE + _PATIENCE_PER_TIER * tiers

    def _next_turn(self, goals: list[Goal]) -> Goal | None:
        shares: dict[Goal | None, float] = {}
        for goal in goals:
            search = self._compiled.get(self._best.score[:goal])
            if search is None or not search.is_finished or search.value > self._best.score[goal]:
                shares[goal] = 1.0 if goal is goals[0] else _LATER_GOAL_SHARE
        first = self._compiled.get(self._best.score[: goals[0]])
        if first is None or (first.is_starting and not first.is_finished and first.translation.is_thorough):
            return goals[0]
        if self._methods.direct or not shares:
            is_covered = first.translation.is_thorough and first.rows > _PROVABLE_ROWS
            shares[None] = _SPARE_DIRECT_SHARE if is_covered else _DIRECT_SHARE
        return min(shares, key=lambda turn: self._work[turn] / shares[turn])

    def _advance(self, goal: Goal, *, is_first: bool) -> None:
        best, key = self._best, self._best.score[:goal]
        search = self._compiled.get(key)
        if search and search.value > best.score[goal] and search.translation.is_exact and not search.rationed:
            search.adopt(best.layout)
        elif search is None or search.value > best.score[goal] or search.wants_new_rations:
            # Solving afresh is dear, so it is done once for a goal, and only when that goal leads.
            is_late = bool(self._broken) and self._deadline.spent > _EARLY_SHARE * self._deadline.horizon
            afresh = is_first and search is None and not is_late
            methods = self._methods if afresh else replace(self._methods, patterns=False)
            rationed = self._broken | blocking_quotas(best.layout)
            search = PatternSearch(
                best.layout,
                best.score[goal],
                goal,
                methods,
                self._seed + best.score[goal],
                self._deadline,
                rationed,
            )
            self._compiled = {k: each for k, each in self._compiled.items() if k == best.score[: len(k)]} | {
                key: search
            }
        layout = search.advance(best.floors.under(goal, best.score))
        if search.translation.is_exact:
            best.floors.record(goal, best.score, search.floor)
        if layout and (broken := broken_quotas(layout)):
            # Starting again for each of many quotas would leave no time to search.
            self._broken = set(self._instance.quotas) if self._broken else broken
            del self._compiled[key]
        else:
            best.offer(layout)
