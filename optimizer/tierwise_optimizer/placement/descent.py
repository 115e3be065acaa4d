"""Which method runs when.

The order and the effort of every step depend only on the problem and the seed, never on the clock.
"""

import math
from collections import defaultdict
from dataclasses import replace

from tierwise_optimizer.placement.deadline import Deadline
from tierwise_optimizer.placement.direct_search import DirectSearch
from tierwise_optimizer.placement.goals import MAIN_GOALS, TIE_BREAKS, Goal, Score
from tierwise_optimizer.placement.incumbent import Incumbent
from tierwise_optimizer.placement.instance import REFUSED
from tierwise_optimizer.placement.methods import Methods
from tierwise_optimizer.placement.pattern_search import PatternSearch
from tierwise_optimizer.placement.quotas import IndexedQuota
from tierwise_optimizer.placement.rehosting import rehosted, returned
from tierwise_optimizer.placement.selection import is_evident, selection
from tierwise_optimizer.placement.tethers import Tethers, mended
from tierwise_optimizer.placement.vacancies import blocking_quotas, broken_quotas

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
_MOST_PATIENCE_AT_REST = 0.5


class Descent:
    """Lowers the goals of one instance."""

    def __init__(
        self, best: Incumbent, seed: int, deadline: Deadline, methods: Methods, *, is_replan: bool
    ) -> None:
        self._best, self._instance, self._is_replan = best, best.layout.instance, is_replan
        self._seed, self._deadline, self._methods = seed, deadline, methods
        self._direct = DirectSearch(best, seed, deadline)
        self._compiled: dict[Score, PatternSearch] = {}  # by the score in the goals before theirs
        self._work: dict[Goal | None, float] = defaultdict(float)  # None stands for CP-SAT
        self._broken: set[IndexedQuota] = set()
        self._tethers = Tethers()

    def place(self) -> None:
        best, services = self._best, self._instance.services
        is_away = any(service.is_away for service in services if service.admissible)
        if self._is_at_rest() and not (is_away or self._instance.is_graded):
            self._direct.try_other_patterns()  # only a change of pattern could do better
        else:
            self._improve(selecting=False)
        if is_away:
            best.offer(returned(best.layout))
        if self._instance.eco_debits.any():
            best.offer(rehosted(best.layout))
        self._direct.break_ties(TIE_BREAKS[1:] if is_evident(best) else TIE_BREAKS)

    def select(self) -> None:
        """Like `place`, for a caller that wants only the `selection`."""
        self._improve(selecting=True)
        if not is_evident(self._best):
            self._direct.break_ties(TIE_BREAKS[:-1])

    def _is_at_rest(self) -> bool:
        """Whether every service runs one of its patterns."""
        services = self._instance.services
        return self._instance.problem.keep_running and all(
            0 in s.least_churn for s in services if s.admissible
        )

    def _improve(self, *, selecting: bool) -> None:
        def progress() -> object:
            return selection(self._best.layout) if selecting else self._best.score[: len(MAIN_GOALS)]

        def is_over() -> bool:
            return self._deadline.passed or (selecting and is_evident(self._best))

        self._direct.share_quotas()
        # The compiled search neither displaces nor moves what is under a rule, so these go before it.
        if self._instance.is_graded and any(s.is_running for s in self._instance.services) and not is_over():
            self._direct.revise()
        if self._instance.is_graded and self._instance.rules and not is_over():
            self._direct.relax_and_repack()
        if not is_over():
            self._direct.revise()
        direct_steps = self._direct.steps()
        gained, patience, last_gain = False, self._patience(selecting), self._deadline.spent
        while not is_over() and (goals := self._best.open_goals()):
            if self._deadline.spent > 2 * last_gain + patience:
                break
            self._deadline.reserved_s = _REASON_S * self._best.layout.choices.count(
                REFUSED
            ) + _REPORT_S * len(self._instance.groups)
            goals = self._direct.worth_packing(goals)
            turn = self._next_turn(goals)
            spent, score, before = self._deadline.spent, self._best.score, progress()
            if turn is None:
                next(direct_steps)
            else:
                self._advance(turn, is_first=turn is goals[0])
                gained |= self._best.score < score
            self._work[turn] += max(self._deadline.spent - spent, _LEAST_STEP_WORK)
            # Further greedy passes rarely beat a plan that patterns have improved.
            self._direct.relax_and_repack(repack=not gained)
            if progress() != before:
                last_gain = self._deadline.spent

    def _patience(self, selecting: bool) -> float:
        """Pods wait for a re-plan, so one that has stopped gaining ends without its proof."""
        tiers = sum(len(service.groups) // 2 for service in self._instance.services if service.admissible)
        patience = _LEAST_PATIENCE + _PATIENCE_PER_TIER * tiers
        if self._is_at_rest():
            return min(patience, _MOST_PATIENCE_AT_REST)
        if self._is_replan:
            return patience
        return max(patience, _EARLY_SHARE * self._deadline.horizon) if selecting else math.inf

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
            is_late = (
                bool(self._broken or self._tethers)
                and self._deadline.spent > _EARLY_SHARE * self._deadline.horizon
            )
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
                self._tethers,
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
        elif layout and (tethers := self._tethers.tightened(layout)):
            if mended_layout := mended(layout):
                best.offer(mended_layout)
            else:
                self._tethers = tethers
                del self._compiled[key]
        else:
            best.offer(layout)
