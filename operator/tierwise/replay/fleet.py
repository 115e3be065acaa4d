"""One tier's pods through time: starting, failing, standing in for each other, and coming back."""

import math
from bisect import bisect_right, insort
from dataclasses import dataclass, field
from typing import NamedTuple

from tierwise.replay.conditions import FAILOVER_S, Conditions
from tierwise.replay.failures import FailureStreams
from tierwise_optimizer.sizing import Failures, Station


class Change(NamedTuple):
    """The state of a fleet from `at_s` on. A promoted replica counts as active, and is paid for as one."""

    at_s: float
    serving: int
    active: int
    passive: int


@dataclass
class _Pods:
    """Of one role. Each list is in order: when pods became ready, will be ready, and will be back."""

    failures: FailureStreams
    ready: list[float] = field(default_factory=list)
    starting: list[float] = field(default_factory=list)
    failed: list[float] = field(default_factory=list)
    count: int = 0

    @property
    def next_s(self) -> float:
        return min([self.failures.next_s, *self.starting[:1], *self.failed[:1]])

    def scale(self, count: int, now_s: float, ready_s: float) -> None:
        """A ReplicaSet removes pods that are not ready first, and then the newest."""
        self.failures.cover(count, now_s)
        self.starting += [ready_s] * (count - self.count)
        for _ in range(self.count - count):
            (self.failed or self.starting or self.ready).pop()
        self.count = count

    def arrive(self, now_s: float) -> None:
        for waiting in (self.starting, self.failed):
            while waiting and waiting[0] <= now_s:
                self.ready.append(waiting.pop(0))

    def fail(self, place: int, back_s: float) -> None:
        del self.ready[place]
        insort(self.failed, back_s)


class Fleet:
    """Its first pods have been running for ever. A pod is paid for while it starts and while it is down."""

    def __init__(
        self, station: Station, failures: Failures | None, conditions: Conditions, active: int, passive: int
    ) -> None:
        def pods(role: str, mtbf_s: float) -> _Pods:
            name = f"{conditions.seed}/{station.name}/{role}"
            return _Pods(FailureStreams(name, mtbf_s, failures.repair_s if failures else math.inf))

        self._active = pods("active", failures.active_mtbf_s if failures else math.inf)
        self._passive = pods("passive", failures.passive_mtbf_s if failures else math.inf)
        self._startup_s = conditions.startup_s
        self._failovers: list[float] = []
        self.changes: list[Change] = []
        self._active.scale(active, 0.0, -math.inf)
        self._passive.scale(passive, 0.0, -math.inf)
        self._settle(0.0)

    def ready_since(self, time_s: float) -> int:
        """How many active pods have been ready from that time on."""
        return bisect_right(self._active.ready, time_s)

    def advance(self, until_s: float) -> None:
        while (now_s := self._next_s) <= until_s:
            if self._active.failures.next_s == now_s:
                self._strike_serving(now_s)
            elif self._passive.failures.next_s == now_s:
                place, back_s = self._passive.failures.pop()
                if place < len(self._passive.ready) - self._promoted():
                    self._passive.fail(place, back_s)
            self._settle(now_s)

    def scale(self, now_s: float, active: int, passive: int) -> None:
        self.advance(now_s)
        self._active.scale(active, now_s, now_s + self._startup_s)
        self._passive.scale(passive, now_s, now_s + self._startup_s)
        self._settle(now_s)

    def _strike_serving(self, now_s: float) -> None:
        place, back_s = self._active.failures.pop()
        ready = len(self._active.ready)
        if place < ready + self._promoted():
            if place < ready:
                self._active.fail(place, back_s)
            else:
                self._passive.fail(place - ready, back_s)
            self._failovers.append(now_s + FAILOVER_S)

    def _promoted(self) -> int:
        return max(0, min(len(self._active.failed) - len(self._failovers), len(self._passive.ready)))

    def _settle(self, now_s: float) -> None:
        self._active.arrive(now_s)
        self._passive.arrive(now_s)
        self._failovers = [done_s for done_s in self._failovers if done_s > now_s]
        self._next_s = min(self._active.next_s, self._passive.next_s, *self._failovers)
        promoted = self._promoted()
        self.serving = len(self._active.ready) + promoted
        change = Change(now_s, self.serving, self._active.count + promoted, self._passive.count - promoted)
        if not self.changes or change[1:] != self.changes[-1][1:]:
            self.changes.append(change)
