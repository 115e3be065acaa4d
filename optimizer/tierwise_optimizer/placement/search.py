"""Which method runs when."""

from tierwise_optimizer.placement.floors import Floors
from tierwise_optimizer.placement.goals import score
from tierwise_optimizer.placement.greedy import Recipe, first_layout
from tierwise_optimizer.placement.indexing import index
from tierwise_optimizer.placement.report import report
from tierwise_optimizer.placement.screening import screen
from tierwise_optimizer.plan import Plan
from tierwise_optimizer.problem import Problem


def solve(problem: Problem, *, time_limit_s: float = 10.0, seed: int = 0) -> Plan:
    """Return the better of two greedy plans."""
    unscreened = index(problem)
    instance = screen(unscreened)
    layouts = (first_layout(instance, Recipe(burst_first=first)) for first in (False, True))
    return report(min(layouts, key=score), Floors(instance), unscreened)
