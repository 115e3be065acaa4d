"""Pauses that double while the same thing keeps failing."""

import time
from collections.abc import Callable, Hashable


class BackOffs:
    """A failure is forgotten once the longest pause has gone by after its own."""

    def __init__(self, first_s: float, longest_s: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._first_s, self._longest_s, self._clock = first_s, longest_s, clock
        self._pauses: dict[Hashable, tuple[float, float]] = {}

    def __contains__(self, key: Hashable) -> bool:
        pause = self._pauses.get(key)
        return pause is not None and self._clock() < pause[0]

    def begin(self, key: Hashable) -> float:
        """Returns the pause."""
        now = self._clock()
        recent = {each: pause for each, pause in self._pauses.items() if now < pause[0] + self._longest_s}
        _, last_s = recent.get(key, (now, 0.0))
        pause_s = min(max(self._first_s, 2 * last_s), self._longest_s)
        self._pauses = recent | {key: (now + pause_s, pause_s)}
        return pause_s
