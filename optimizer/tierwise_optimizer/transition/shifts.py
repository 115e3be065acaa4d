"""Taking one pod off its node, if need be after others have made way."""

import numpy as np

from tierwise_optimizer.placement.arrays import Bools, Floats
from tierwise_optimizer.placement.deadline import Deadline
from tierwise_optimizer.transition.board import Board

_LONGEST_CHAIN = 4
_MOST_LOOKS = 40
_CLEARED_NODES = 2
# The work of looking for a pod's goals: fixed, and for each node or pod that is looked at.
_LOOK_WORK, _ITEM_WORK = 6e-5, 2e-8


class Shifts:
    """A size is the sum of amounts, each weighted by how scarce its resource is."""

    def __init__(self, board: Board, deadline: Deadline) -> None:
        self.board, self.deadline = board, deadline
        room = np.maximum(board.room.sum(axis=1, dtype=np.float64), 1)
        self._weights: Floats = (board.room - board.free).sum(axis=1, dtype=np.float64) / room**2
        self.sizes: Floats = self._weights @ board.demand_of
        self.capacities: Floats = self._weights @ board.room
        _, kinds = np.unique(board.demand_of, axis=1, return_inverse=True)
        self._kinds = kinds.reshape(-1)
        self._tried = np.zeros(len(self._kinds), dtype=np.bool_)
        self._looks = 0

    def largest_first(self, node: int) -> list[int]:
        return sorted(self.board.pods_on[node], key=lambda pod: (-self.sizes[pod], pod))

    def goals(self, pod: int) -> Bools:
        self.deadline.spend(_LOOK_WORK + _ITEM_WORK * len(self.board.nodes))
        goals: Bools = self.board.admitting(pod) & (self.board.left_after(pod) >= 0).all(axis=0)
        return goals

    def fit(self, pod: int, among: Bools) -> bool:
        """Move it to where it adds the least cost, then the fewest hops, and then fills the node best."""
        board = self.board
        goals = np.flatnonzero(self.goals(pod) & among)
        if not len(goals):
            return False
        left = board.left_after(pod)[:, goals]
        before = left + board.demand_of[:, pod, None]
        shares = self._weights[:, None] * board.room[:, goals] / np.maximum(self.capacities[goals], 1e-300)
        waste = (shares * left / np.maximum(before, 1)).sum(axis=0)
        hops = [board.prospect(pod).hops[goals].round()] if board.talks(pod) else []
        board.move(pod, int(goals[np.lexsort((waste, *hops, board.added_costs(pod)[goals]))[0]]))
        return True

    def squeeze(self, pod: int, among: Bools) -> bool:
        """Like `fit`, but other pods may first move among the same nodes. A failure changes nothing."""
        self._tried[:], self._looks = False, 0
        return self._squeeze(pod, among, 0 if self.deadline.passed else _LONGEST_CHAIN)

    def _squeeze(self, pod: int, among: Bools, depth: int) -> bool:
        self._looks += 1
        if self.fit(pod, among):
            return True
        self._tried[self._kinds[pod]] = True
        return depth > 0 and (self._replace_one(pod, among, depth) or self._replace_many(pod, among, depth))

    def _replace_one(self, pod: int, among: Bools, depth: int) -> bool:
        """Small pods are tried first, so a chain gathers scraps of room from several nodes."""
        board = self.board
        self.deadline.spend(_LOOK_WORK + _ITEM_WORK * len(self.sizes))
        is_enough = (board.left_after(pod).take(board.node_of, axis=1) + board.demand_of >= 0).all(axis=0)
        others = np.flatnonzero(
            is_enough & (board.admitting(pod) & among)[board.node_of] & ~self._tried[self._kinds]
        )
        others = others[np.argsort(self.sizes[others], kind="stable")]
        _, firsts = np.unique(self._kinds[others], return_index=True)
        for other in others[np.sort(firsts)].tolist():
            if self._looks > _MOST_LOOKS:
                break
            if not self._tried[self._kinds[other]] and self._enter(
                pod, int(board.node_of[other]), [other], among, depth
            ):
                return True
        return False

    def _replace_many(self, pod: int, among: Bools, depth: int) -> bool:
        board = self.board
        if depth < _LONGEST_CHAIN:
            return False
        lack = self._weights @ np.maximum(-board.left_after(pod), 0)
        is_large = (board.room >= board.demand_of[:, pod, None]).all(axis=0)
        goals = np.flatnonzero(board.admitting(pod) & among & is_large)
        for goal in goals[np.argsort(lack[goals], kind="stable")][:_CLEARED_NODES].tolist():
            smaller = [other for other in self.largest_first(goal) if self.sizes[other] < self.sizes[pod]]
            if self._enter(pod, goal, smaller, among, 1):
                return True
        return False

    def _enter(self, pod: int, goal: int, others: list[int], among: Bools, depth: int) -> bool:
        board, made, elsewhere = self.board, len(self.board.steps), among.copy()
        elsewhere[goal] = False
        for other in others:
            if self._squeeze(other, elsewhere, depth - 1) and self.goals(pod)[goal]:
                board.move(pod, goal)
                return True
        board.undo(made)
        return False
