"""From a series of readings to a figure that is steady enough to size for.

The operator and `tierwise replay` share this. It has no clock: the caller says when each reading was taken.
"""

import decimal
import math
from collections import deque
from dataclasses import dataclass

from tierwise.api.demand import DEAD_BAND_PERCENT, SCALE_DOWN_WINDOW_S, Demand
from tierwise.api.traffic import Flow

# Few distinct figures read better in a status, and their sizings are remembered.
_THREE_DIGITS_UP = decimal.Context(prec=3, rounding=decimal.ROUND_CEILING)


@dataclass(frozen=True)
class Damping:
    """`dead_band` is a fraction of the figure in use."""

    dead_band: float = DEAD_BAND_PERCENT / 100
    window_s: float = SCALE_DOWN_WINDOW_S

    @classmethod
    def of(cls, demand: Demand | Flow | None) -> "Damping":
        if demand is None:
            return cls()
        percent = DEAD_BAND_PERCENT if demand.dead_band_percent is None else demand.dead_band_percent
        return cls(percent / 100, demand.scale_down_window or SCALE_DOWN_WINDOW_S)


class Damper:
    """`figure` rises at once, and falls to the peak of a whole window of unbroken readings."""

    def __init__(self, figure: float | None = None) -> None:
        self.figure = figure
        self._unbroken_since_s = math.inf
        # Times and readings that may yet be a window's peak, so the readings descend.
        self._peaks: deque[tuple[float, float]] = deque()

    def observe(self, now_s: float, reading: float, damping: Damping, stand_in: float = 0.0) -> None:
        """`stand_in` is what serves while there is no figure. To go below it is a fall like any other."""
        self._unbroken_since_s = min(self._unbroken_since_s, now_s)
        while self._peaks and self._peaks[-1][1] <= reading:
            self._peaks.pop()
        self._peaks.append((now_s, reading))
        while self._peaks[0][0] < now_s - damping.window_s:
            self._peaks.popleft()
        peak, is_whole = self._peaks[0][1], now_s - self._unbroken_since_s >= damping.window_s

        if self.figure is None:
            if reading >= stand_in or is_whole:
                self.figure = rounded_up(peak)
        elif reading > self.figure * (1 + damping.dead_band):
            self.figure = rounded_up(reading)
        elif is_whole and peak < self.figure * (1 - damping.dead_band):
            self.figure = min(self.figure, rounded_up(peak))

    def interrupt(self) -> None:
        """Nothing is known of this moment, so the window starts again."""
        self._unbroken_since_s = math.inf
        self._peaks.clear()


def rounded_up(reading: float) -> float:
    # Through 12 digits, so that the 100.00000000000001 of a rate stays 100.
    return float(_THREE_DIGITS_UP.create_decimal(f"{reading:.12g}"))
