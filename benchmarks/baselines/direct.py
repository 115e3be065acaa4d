"""Paper III's direct model, whole, in CP-SAT. It starts from the greedy plan."""

import math

from tierwise_optimizer.placement.deadline import Deadline
from tierwise_optimizer.placement.formula import Effort
from tierwise_optimizer.placement.goals import bounded_goal, score
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.model import DirectModel
from tierwise_optimizer.placement.scope import whole_scope

MOST_VARIABLES = 400_000


def direct_model(start: Layout, deadline: Deadline) -> Layout | None:
    """None if the model is too large to build."""
    goal, value = bounded_goal(start), score(start)
    scope = whole_scope(start, goal, value, MOST_VARIABLES)
    if scope is None:
        return None
    result = DirectModel(start, value, scope, goal).prove(0, Effort(math.inf, 0, deadline))
    return result[0] if result else start
