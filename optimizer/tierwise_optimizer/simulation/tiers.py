"""A tier in each failure state that a served request can find, and how that state is to be simulated."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from tierwise_optimizer.queueing.arrays import Floats
from tierwise_optimizer.queueing.erlang import Queues
from tierwise_optimizer.queueing.service_time import ServiceTime

_NEVER_WAITING = 1e-12
# Each of many queues sees so thin a share of the stream that it is Poisson, whatever their number. Fewer of
# them, at the same load each, settle sooner.
_MOST_QUEUES = 64
_FEWEST_QUEUES = 8
_ENOUGH_WORKERS = 256
_MOST_WORKERS = 1_000_000
_WARM_UP_MEMORIES = 3
_LONG_WAIT = 10  # mean waits
# Keeps the clock finite, and is reached only by a tier that no simulated request visits.
_MOST_TICKS = 1e18


@dataclass(frozen=True)
class Tier:
    """The arrays have an entry for each state, the least harmful first.

    A state has `queues` like queues of `workers` each, which share `load` Erlangs. With no queue the tier is
    overloaded, and the requests that are served are those that pass it by.
    """

    service_time: ServiceTime
    service_s: float
    visits: float
    load: float
    chances: Floats
    queues: Floats
    workers: Floats

    @cached_property
    def rough(self) -> Queues:
        """Good enough to plan the runs by. No estimate rests on it."""
        return Queues.of(self.workers, self._queue_load, self.service_time.variance)

    @cached_property
    def rough_s(self) -> Floats:
        return self.visits * self.service_s * self.rough.mean_sojourns()

    @cached_property
    def memory(self) -> Floats:
        """Roughly the requests after which the tier has forgotten how it started."""
        variance = self.service_time.variance
        calls = self._queue_load * (1 + variance) + 2 * (1 + self._busy_calls)
        requests: Floats = self._simulated_queues * calls / min(self.visits, 1)
        return requests

    @cached_property
    def work(self) -> float:
        """Roughly the time to simulate one request, in calls to one exponential worker."""
        usual = self.chances.argmax()
        heaps = (
            math.log2(self.workers[usual]) / 4 + 2 * (self.visits > 1) if self._simulated_queues[usual] else 0
        )
        return max(self.visits, 1) * (1 + heaps + (self.service_time.variation is not None))

    def clump(self, slack_s: float) -> Floats:
        """Roughly the requests that one long busy period makes late. Short waits make few late."""
        long_wait_s = _LONG_WAIT * max(self.visits, 1) * self.service_s / self.rough.spare
        return 1 + self._busy_calls * (np.minimum(long_wait_s, slack_s) / slack_s) ** 2

    def unseen_s(self, requests: int) -> float:
        """What events too rare to show among that many requests may add to the mean."""
        unseen = 1 / requests if self.visits < 1 else 0.0
        if self.service_time.variation is not None:
            # Waiting grows with the square of service times, much of which is in a lognormal's far tail.
            sigma = math.sqrt(math.log1p(self.service_time.variance))
            beyond = ndtr(2 * sigma + ndtri(1 / (1 + requests * self.visits)))
            unseen += beyond / 2 * self.visits * self.chances.dot(self.rough.mean_sojourns() - 1)
        return float(unseen * self.service_s)

    def fields(self, requests: int) -> Floats:
        """For each state, the numbers of `Tier` in run.h, for a run of that many requests."""
        queues = self._simulated_queues
        if (queues * self.workers).max() > _MOST_WORKERS:
            raise ValueError(f"a queue of more than {_MOST_WORKERS:,} busy workers is too large to simulate")
        columns = (
            np.where(self.queues > 0, self.visits, 0.0),
            self.service_s,
            np.minimum(np.where(queues > 0, self._queue_load * queues, self.load) / self.visits, _MOST_TICKS),
            queues,
            np.where(queues > 0, self.workers, 0.0),
            self._queue_load,
            self.rough.waiting,
            np.minimum(np.ceil(_WARM_UP_MEMORIES * self.memory), requests // 2),
        )
        return np.stack(np.broadcast_arrays(*columns), axis=1)

    @cached_property
    def _busy_calls(self) -> Floats:
        """In a long busy period of one queue."""
        utilisation = self._queue_load / self.workers
        calls = (1 + self.service_time.variance) * utilisation / (1 - utilisation) ** 2
        return np.where(self._simulated_queues > 0, calls, 0.0)

    @cached_property
    def _queue_load(self) -> Floats:
        return np.where(self.queues > 0, self.load / np.maximum(self.queues, 1), 0.0)

    @cached_property
    def _simulated_queues(self) -> Floats:
        most = np.clip(_ENOUGH_WORKERS // self.workers, _FEWEST_QUEUES, _MOST_QUEUES)
        return np.where(self.rough.waiting > _NEVER_WAITING, np.minimum(self.queues, most), 0.0)
