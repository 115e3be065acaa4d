"""The way to a better plan.

A plan says nothing of the way there: its replicas may have to trade places on full nodes. So the nodes that
it does without are emptied one by one, and other pods move only when they are in the way. If
traffic has a price, the rest then go to their places too.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from tierwise_optimizer.placement.arrays import Bools
from tierwise_optimizer.transition.board import ROUNDING
from tierwise_optimizer.transition.running import Places
from tierwise_optimizer.transition.shifts import Shifts

_LONGEST_CHAIN = 3
_MOST_GOALS = 5


class Route:
    """`wanted` is where the plan has the pods.

    A pod that is in the way and cannot yet reach its place waits on another node, and may move again.
    """

    def __init__(self, shifts: Shifts, wanted: Places) -> None:
        self._shifts, self._board = shifts, shifts.board
        board = self._board
        self._wanted = [
            Counter(board.node_numbers[node] for node in sorted(wanted.get(group, Counter()).elements()))
            for group in board.groups
        ]
        self._siblings: dict[int, list[int]] = defaultdict(list)
        for pod, group in enumerate(board.group_of):
            self._siblings[group].append(pod)
        self._kept: Bools = board.is_anchored.copy()
        self._kept[[node for nodes in self._wanted for node in nodes]] = True
        self._waiting_rooms: list[Bools] = []

    def follow(self) -> None:
        """Up to the point at which the moves have paid best. The greatest gain for a move comes first."""
        board = self._board
        best = board.value(), len(board.steps)
        for _ in itertools.chain(self._emptying(), self._gathering()):
            if board.value() < best[0] - ROUNDING:
                best = board.value(), len(board.steps)
        board.undo(best[1])

    def _emptying(self) -> Iterator[None]:
        """It pauses after each node."""
        board, hopeful = self._board, ~self._kept
        while (spare := hopeful & board.could_be_saved()).any():
            gains = np.where(spare, board.costs / np.maximum(board.counts, 1), 0)
            node, made = int(gains.argmax()), len(board.steps)
            self._waiting_rooms = [self._kept, spare & (gains <= np.median(gains[spare])), hopeful]
            if not all(self._send(pod, (node,)) for pod in self._shifts.largest_first(node)):
                board.undo(made)
                hopeful[node] = False
            else:
                yield

    def _gathering(self) -> Iterator[None]:
        """It pauses after each pod."""
        board, made = self._board, -1
        self._waiting_rooms = [self._kept, np.ones_like(self._kept)]
        while board.pays_for_traffic and made < len(board.steps):
            made = len(board.steps)
            astray = filter(self._is_astray, range(len(board.group_of)))
            for pod in sorted(astray, key=self._least_added_cost):
                if self._is_astray(pod) and self._place(pod, (int(board.node_of[pod]),)):
                    yield

    def _is_astray(self, pod: int) -> bool:
        node = int(self._board.node_of[pod])
        return self._present(pod)[node] > self._wanted[self._board.group_of[pod]][node]

    def _least_added_cost(self, pod: int) -> float:
        """A pod that gains nothing by itself goes last, so that it is spared if it is in nobody's way."""
        if not self._board.talks(pod):
            return np.inf
        return float(self._board.added_costs(pod)[self._vacant(pod)].min(initial=np.inf))

    def _vacant(self, pod: int) -> Bools:
        vacant = np.zeros(len(self._board.nodes), dtype=np.bool_)
        vacant[list(self._wanted[self._board.group_of[pod]] - self._present(pod))] = True
        return vacant

    def _place(self, pod: int, chain: tuple[int, ...]) -> bool:
        """Where the plan has it. `chain` holds the nodes that are making room, and so must take no pod."""
        vacant = self._vacant(pod)
        vacant[list(chain)] = False
        if self._shifts.fit(pod, vacant):
            return True
        may_push = len(chain) < _LONGEST_CHAIN and not self._shifts.deadline.passed
        return may_push and any(
            self._make_way(pod, goal, chain) for goal in np.flatnonzero(vacant)[:_MOST_GOALS].tolist()
        )

    def _send(self, pod: int, chain: tuple[int, ...]) -> bool:
        """To its place, or else to wait elsewhere."""
        if self._place(pod, chain):
            return True
        for nodes in self._waiting_rooms if len(chain) > 1 else [self._kept]:
            among = nodes.copy()
            among[list(chain)] = False
            if self._shifts.fit(pod, among):
                return True
        return False

    def _make_way(self, pod: int, goal: int, chain: tuple[int, ...]) -> bool:
        board, made = self._board, len(self._board.steps)
        # The tier's other role, which may bar the node however much room there is.
        twin = board.group_of[pod] ^ 1
        for other in sorted(self._shifts.largest_first(goal), key=lambda each: board.group_of[each] != twin):
            if self._is_astray(other) and self._send(other, (*chain, goal)) and self._shifts.goals(pod)[goal]:
                board.move(pod, goal)
                return True
        board.undo(made)
        return False

    def _present(self, pod: int) -> Counter[int]:
        """Where the pods of its group are."""
        return Counter(self._board.node_of[self._siblings[self._board.group_of[pod]]].tolist())
