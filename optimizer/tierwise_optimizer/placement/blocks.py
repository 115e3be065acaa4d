"""A plan made afresh, from blocks of services that each get their share of the nodes.

The work of column generation grows with the cube of a master's rows, and its quality only slowly. So each
block is first drafted from small ones. If time runs out while the blocks are solved whole, the rest keep
their drafts.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

from tierwise_optimizer.placement import _native
from tierwise_optimizer.placement._native import Solution
from tierwise_optimizer.placement.cores import LANES, WORK_UNIT, side_by_side
from tierwise_optimizer.placement.deadline import Deadline

_PATIENCE = 0.15
_MENDING_WORK = 0.1


def dive_work(rows: int) -> float:
    """What it usually takes to solve a master of this size and dive."""
    return (rows / 280) ** 3


def most_dive_work(rows: int) -> float:
    return 0.5 + 3 * dive_work(rows)


class Blocks:
    def __init__(
        self,
        problem: _native.Problem,
        rows: int,
        searchers: Sequence[_native.Alns],
        seed: Callable[[], int],
        deadline: Deadline,
    ) -> None:
        self._problem, self._rows, self._searchers = problem, rows, searchers
        self._seed, self._deadline = seed, deadline
        self._blocks = _native.blocks(Solution(problem), rows, seed())
        self._best = [block.start() for block in self._blocks]

    def draft(self, rows: int) -> Solution:
        small = [(draft, part) for draft in self._best for part in _native.blocks(draft, rows, self._seed())]
        for (draft, part), solved in zip(small, self._dive([part for _, part in small], rows), strict=True):
            part.put_back(solved, draft)
        self._best = self._mended(self._best)
        return self._whole()

    def refine(self) -> Solution:
        solved = self._mended(self._dive(self._blocks, self._rows))
        self._best = [min(pair, key=Solution.quality) for pair in zip(self._best, solved, strict=True)]
        return self._whole()

    def _dive(self, parts: Sequence[_native.Part], rows: int) -> list[Solution]:
        jobs = [partial(_native.repack, part.start(), _PATIENCE, self._seed()) for part in parts]
        results = side_by_side(jobs, most_dive_work(rows), self._deadline)
        return [solved or part.start() for part, solved in zip(parts, results, strict=True)]

    def _mended(self, solutions: list[Solution]) -> list[Solution]:
        """A dive may strand a replica or two."""
        jobs = [
            partial(
                self._searchers[at % LANES].improve,
                each,
                _MENDING_WORK * WORK_UNIT * (each.quality()[0] > 0),
                math.inf,
            )
            for at, each in enumerate(solutions)
        ]
        return side_by_side(jobs, math.inf, self._deadline)

    def _whole(self) -> Solution:
        whole = Solution(self._problem)
        for block, solved in zip(self._blocks, self._best, strict=True):
            block.put_back(solved, whole)
        whole.send_home()
        return whole
