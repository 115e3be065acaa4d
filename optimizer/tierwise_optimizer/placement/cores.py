"""Compiled searches side by side.

There are always two lanes, whatever the machine, and each gets a fixed list of jobs and its own count of
work. So the result does not depend on which thread runs first.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from tierwise_optimizer.placement._native import Budget
from tierwise_optimizer.placement.deadline import Deadline

T = TypeVar("T")
LANES = 2
WORK_UNIT = 1e9
"""The compiled code's count of work for one unit of ours."""


def side_by_side(jobs: Sequence[Callable[[Budget], T]], most_work: float, deadline: Deadline) -> list[T]:
    """Give each job up to `most_work`. The busier lane's work counts against the deadline."""
    spent = [0.0] * LANES
    budgets: list[Budget] = []

    def lane(number: int) -> list[T]:
        results = []
        for job in jobs[number::LANES]:
            budget = Budget(min(most_work, deadline.work_left - spent[number]) * WORK_UNIT, deadline.left_s)
            budgets.append(budget)
            results.append(job(budget))
            spent[number] += budget.spent() / WORK_UNIT
        return results

    with ThreadPoolExecutor(LANES) as threads:
        try:
            by_lane = list(threads.map(lane, range(LANES)))
        except BaseException:  # Ctrl-C must not wait for the lanes
            deadline.expire()
            for budget in budgets:
                budget.cancel()
            raise
    deadline.spend(max(spent))
    return [by_lane[at % LANES][at // LANES] for at in range(len(jobs))]
