"""Moving single pods for the sake of their traffic, which needs no plan."""

from collections.abc import Callable

import numpy as np

from tierwise_optimizer.transition.board import ROUNDING
from tierwise_optimizer.transition.shifts import Shifts

# Of the excess on the links that a pod has a bearing on. Less is not worth a restart.
_LEAST_RELIEF = 0.01


class Gathering:
    def __init__(self, shifts: Shifts) -> None:
        self._shifts, self._board = shifts, shifts.board

    def relieve(self) -> None:
        """Pods move at any price to take load off a link that is over its limit."""
        if self._board.wires and self._board.wires.is_overloaded:
            self._in_turn(self._relief)

    def improve(self) -> None:
        if self._board.pays_for_traffic:
            self._in_turn(self._saving)

    def _in_turn(self, best: Callable[[int], tuple[float, int]]) -> None:
        """`best` gives what a pod's best move gains, and its goal. The greatest gains go first."""
        pods = self._board.talkers()
        while gains := {pod: gain for pod in pods if (gain := best(pod)[0]) > 0}:
            for pod in sorted(gains, key=lambda each: -gains[each]):
                gain, goal = best(pod)
                if gain > 0:
                    self._board.move(pod, goal)
            if self._shifts.deadline.passed:
                return

    def _relief(self, pod: int) -> tuple[float, int]:
        board, source = self._board, int(self._board.node_of[pod])
        goals, prospect = np.flatnonzero(self._shifts.goals(pod)), board.prospect(pod)
        if not len(goals):
            return 0.0, source
        reliefs = (prospect.excess[source] - prospect.excess[goals]).round()
        best = np.lexsort((prospect.hops[goals], board.added_costs(pod)[goals], -reliefs))[0]
        return float(reliefs[best]) * (reliefs[best] > _LEAST_RELIEF * prospect.burden + 1), int(goals[best])

    def _saving(self, pod: int) -> tuple[float, int]:
        board, source = self._board, int(self._board.node_of[pod])
        goals, prospect = np.flatnonzero(self._shifts.goals(pod)), board.prospect(pod)
        if not len(goals):
            return 0.0, source
        added = board.added_costs(pod)[goals]
        best = np.lexsort((prospect.hops[goals], added))[0]
        freed = board.costs[source] * (board.counts[source] == 1)
        least = board.move_cost + ROUNDING * (1 + abs(prospect.cost[source]))
        return float(freed - added[best] - least), int(goals[best])
