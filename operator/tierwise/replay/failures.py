"""Failures that are the same for every scaler.

Each place in a row of replicas has a seeded stream of its own, and a failure strikes if a replica stands in
that place. So a scaler with more replicas meets all the failures of one with fewer, and some more.
"""

import heapq
import math
import random


class FailureStreams:
    def __init__(self, name: str, mtbf_s: float, repair_s: float) -> None:
        self._name, self._mtbf_s, self._repair_s = name, mtbf_s, repair_s
        self._streams: list[random.Random] = []
        self._coming: list[tuple[float, int, float]] = []

    @property
    def next_s(self) -> float:
        return self._coming[0][0] if self._coming else math.inf

    def cover(self, places: int, now_s: float) -> None:
        while len(self._streams) < places and self._mtbf_s < math.inf:
            place = len(self._streams)
            self._streams.append(random.Random(f"{self._name}/{place}"))
            failure = self._after(0.0, place)
            while failure[0] < now_s:
                failure = self._after(failure[0], place)
            heapq.heappush(self._coming, failure)

    def pop(self) -> tuple[int, float]:
        """The place of the next failure, and when its replica is back."""
        at_s, place, back_s = self._coming[0]
        heapq.heapreplace(self._coming, self._after(at_s, place))
        return place, back_s

    def _after(self, time_s: float, place: int) -> tuple[float, int, float]:
        stream = self._streams[place]
        at_s = time_s + stream.expovariate(1 / self._mtbf_s)
        return at_s, place, at_s + stream.expovariate(1 / self._repair_s)
