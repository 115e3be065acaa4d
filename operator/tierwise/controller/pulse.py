"""Whether the operator's loops still turn."""

import time
from collections.abc import Callable

# A round may sit out many calls to an API server that hangs, and a restart would not mend that.
STALLED_S = 600.0


class Pulse:
    def __init__(self, allowance_s: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._limit_s, self._clock = STALLED_S + allowance_s, clock
        self._beats: dict[str, float] = {}

    def beat(self, loop: str) -> None:
        self._beats[loop] = self._clock()

    def rest(self) -> None:
        """The loops were stopped on purpose."""
        self._beats.clear()

    def fault(self) -> str | None:
        stalled = [loop for loop, at in self._beats.items() if self._clock() - at > self._limit_s]
        return f"stalled: {', '.join(stalled)}" if stalled else None
