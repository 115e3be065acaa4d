"""The wall clock. It only ever stops the search and never steers it, so a finished search repeats."""

import time


class Deadline:
    def __init__(self, limit_s: float) -> None:
        self._end = time.monotonic() + limit_s

    @property
    def left_s(self) -> float:
        return max(0.0, self._end - time.monotonic())

    @property
    def passed(self) -> bool:
        return self.left_s == 0
