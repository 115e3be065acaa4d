"""Emptying nodes into the room that others have left, which takes few moves but needs no plan."""

from collections.abc import Callable

import numpy as np

from tierwise_optimizer.placement.arrays import Bools
from tierwise_optimizer.transition.board import ROUNDING
from tierwise_optimizer.transition.shifts import Shifts

_MOST_FAILURES = 30
_MOST_FAILURES_IN_A_TRADE = 3


class Consolidation:
    def __init__(self, shifts: Shifts) -> None:
        self._shifts, self._board = shifts, shifts.board

    def uncrowd(self) -> None:
        """Replicas beyond `max_per_node` move at any price."""
        board, shifts = self._board, self._shifts
        for pod in range(len(board.group_of)):
            if board.is_crowded(pod):
                shifts.squeeze(pod, np.ones(len(board.nodes), dtype=np.bool_))

    def improve(self) -> None:
        while True:
            made = len(self._board.steps)
            self._drop()
            if len(self._board.steps) == made:
                self._trade()
            if len(self._board.steps) == made or self._shifts.deadline.passed:
                return

    def _sources(self) -> list[int]:
        """The nodes that could be emptied, with those first that cost most for what they hold."""
        board = self._board
        nodes = np.flatnonzero(board.could_be_saved())
        loads = np.bincount(board.node_of, self._shifts.sizes, len(board.nodes))[nodes]
        gains = board.costs[nodes] - board.move_cost * board.counts[nodes]
        order: list[int] = nodes[np.argsort(-gains / np.maximum(loads, ROUNDING), kind="stable")].tolist()
        return order

    def _drop(self) -> None:
        """After many failures, a node is emptied only if its pods fit elsewhere as things are."""
        failures = 0
        for node in self._sources():
            shift = self._shifts.squeeze if failures < _MOST_FAILURES else self._shifts.fit
            made, value = len(self._board.steps), self._board.value()
            if not (self._empty(node, self._paid_for(), shift) and self._board.value() < value - ROUNDING):
                self._board.undo(made)
                failures += 1

    def _trade(self) -> None:
        """Take one empty node of each kind into use, if others that cost more can then be emptied."""
        board = self._board
        kinds = {
            (board.costs[node], *board.room[:, node], *board.suitability(node)): node
            for node in reversed(np.flatnonzero(~self._paid_for()).tolist())
        }
        made, sources, capacities = len(board.steps), self._sources(), self._shifts.capacities
        for node in sorted(kinds.values(), key=lambda node: (-capacities[node] / board.costs[node], node)):
            if self._shifts.deadline.passed:
                return
            dearer = [each for each in sources if board.costs[each] > board.costs[node]]
            for order in (sources, dearer) if dearer != sources else (sources,):
                among = self._paid_for()
                among[node] = True
                self._empty_in_turn(order, among)
                if len(board.steps) > made:
                    return

    def _empty_in_turn(self, sources: list[int], among: Bools) -> None:
        """Keep the moves up to the point at which they have paid best."""
        board, among, failures = self._board, among.copy(), 0
        best = self._board.value(), len(board.steps)
        for node in sources:
            if not self._empty(node, among, self._shifts.squeeze):
                failures += 1
                if failures > _MOST_FAILURES_IN_A_TRADE:
                    break
                continue
            among[node] = False
            if (value := self._board.value()) < best[0] - ROUNDING:
                best = value, len(board.steps)
        board.undo(best[1])

    def _empty(self, node: int, among: Bools, shift: Callable[[int, Bools], bool]) -> bool:
        board, made, among = self._board, len(self._board.steps), among.copy()
        among[node] = False
        spare = board.free[:, among].clip(0).sum(axis=1, dtype=np.float64)
        if (spare < board.room[:, node] - board.free[:, node]).any():
            return False
        if all(shift(pod, among) for pod in self._shifts.largest_first(node)):
            return True
        board.undo(made)
        return False

    def _paid_for(self) -> Bools:
        paid_for: Bools = (self._board.counts > 0) | (self._board.costs == 0)
        return paid_for
