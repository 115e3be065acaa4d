"""When pods may be moved for a better packing. A new leader starts its clocks afresh, and so waits."""

import time
from collections import deque
from collections.abc import Callable, Mapping

from tierwise.api.placement import Moves
from tierwise.controller.back_offs import BackOffs
from tierwise_optimizer.problem import Group, Pattern

FIRST_BACK_OFF_S = 600.0
_HOUR_S = 3600.0
LONGEST_BACK_OFF_S = 24 * _HOUR_S


class MoveBudget:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._settled_since: dict[str, tuple[Pattern, float]] = {}
        self._back_offs = BackOffs(FIRST_BACK_OFF_S, LONGEST_BACK_OFF_S, clock)
        self._started_at: deque[float] = deque()
        self._progress_at = clock()

    def observe(self, ready: Mapping[str, Pattern]) -> None:
        """The services that are Ready now, with their sizes."""
        now, known = self._clock(), self._settled_since
        self._settled_since = {
            name: known[name] if name in known and known[name][0] == pattern else (pattern, now)
            for name, pattern in ready.items()
        }

    def may_move(self, group: Group, limits: Moves) -> bool:
        now, settled = self._clock(), self._settled_since.get(group.service)
        return settled is not None and now - settled[1] >= limits.after_s and group not in self._back_offs

    def has_left(self, limits: Moves) -> bool:
        while self._started_at and self._clock() - self._started_at[0] >= _HOUR_S:
            self._started_at.popleft()
            self.note_progress()
        return len(self._started_at) < limits.max_per_hour

    def spend(self) -> None:
        self._started_at.append(self._clock())
        self.note_progress()

    def note_progress(self) -> None:
        self._progress_at = self._clock()

    def is_stuck(self, limit_s: float) -> bool:
        return self._clock() - self._progress_at > limit_s

    def back_off(self, group: Group) -> None:
        self._back_offs.begin(group)
