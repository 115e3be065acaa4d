"""M/M/c queues, many at a time. Time is counted in mean service times, so load is in Erlangs."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincc, gammaln, xlogy

from tierwise_optimizer.queueing.arrays import Complexes, Floats


def waiting_probability(servers: Floats, load: Floats) -> Floats:
    """Erlang C, for loads below the number of servers, which need not be whole.

    Erlang B is a Poisson probability over a Poisson distribution function. Taken as gamma functions, it
    costs the same for any number of servers and cannot overflow.
    """
    log_poisson = xlogy(servers, load) - load - gammaln(servers + 1)
    erlang_b = np.exp(np.minimum(log_poisson, 0.0)) / gammaincc(servers + 1, load)
    erlang_c: Floats = servers * erlang_b / (servers - load + load * erlang_b)
    return np.minimum(erlang_c, 1.0)


def gamma_shape(variance: float) -> float:
    """Of a service time with that variance, short of the steps that an inversion cannot follow."""
    return 1 / max(variance, 1 / 32)


@dataclass(frozen=True)
class Queues:
    """Stable queues. With the chance `waiting`, a request waits an exponential time of rate `spare`.

    That is exact for exponential service times, whose `variance` is 1. For others it is a guide: the wait is
    stretched as in the Pollaczek-Khinchine mean, and the service time is taken to be a gamma variable.
    """

    waiting: Floats
    spare: Floats
    variance: float = 1.0

    @classmethod
    def of(cls, servers: Floats | int, load: Floats, variance: float = 1.0) -> "Queues":
        spare = (servers - load) * (2 / (1 + variance))
        if isinstance(servers, int) and servers == 1:
            return cls(load, spare, variance)
        return cls(waiting_probability(np.asarray(servers, dtype=np.float64), load), spare, variance)

    def mean_sojourns(self) -> Floats:
        return 1 + self.waiting / self.spare

    def sojourn_transforms(self, points: Complexes, rows: slice) -> Complexes:
        """Laplace transforms of waiting plus service: a row for each queue, a column for each point."""
        waiting, spare = self.waiting[rows, None], self.spare[rows, None]
        transforms: Complexes = (waiting * spare) / (spare + points)
        transforms += 1 - waiting
        if self.variance == 1:
            transforms *= 1 / (1 + points)
        else:
            shape = gamma_shape(self.variance)
            transforms *= (1 + points / shape) ** -shape
        return transforms
