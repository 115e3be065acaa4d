"""What one tier, at one size, does to a request (Gullhav, Paper I, section 2.3.2)."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.queueing.arrays import Complexes, Floats
from tierwise_optimizer.queueing.erlang import Queues
from tierwise_optimizer.queueing.failure_chain import serving_distribution
from tierwise_optimizer.sizing.workload import MAX_REPLICAS, Balancing, Failures, Model, Station, Workload

NEGLIGIBLE = 1e-15
"""A probability that is lost in rounding beside 1."""

# 100 requests a second times 0.29 visits rounds to just under 29, and must still fill a capacity of 29.
_FULL_UTILISATION = 1 - 1e-12


@dataclass(frozen=True)
class TierModel:
    """`serving` and `queues` have an entry for each stable state, and `shares` their chances if stable."""

    station: Station
    stable: float
    unstable: float
    shares: Floats
    serving: Floats
    queues: Queues

    @property
    def keeps_up(self) -> bool:
        return self.stable > 0 or self.station.visits == 0

    @property
    def bypassing(self) -> float:
        """The chance that a request does not need the tier while it is unstable."""
        return self.unstable * max(1 - self.station.visits, 0.0)

    def log_served(self) -> float:
        blocking = self.unstable * min(self.station.visits, 1.0)
        if blocking < 0.5:
            return math.log1p(-blocking)
        served = self.stable + self.bypassing
        return math.log(served) if served > 0 else -math.inf

    def mean_s(self) -> float:
        """The time that the tier adds to the mean of served requests."""
        if self.stable == 0:
            return 0.0
        sojourn_s = float(self.shares.dot(self.queues.mean_sojourns())) / self.station.service_rate
        return self.station.visits * sojourn_s * self.stable / (self.stable + self.bypassing)

    def transform(self, points: Complexes, deadline_s: float) -> Complexes:
        """The Laplace transform of the time spent here, at `points` / `deadline_s`; blocking is a defect."""
        if self.stable == 0:
            return np.full_like(points, self.bypassing)
        likely = np.flatnonzero(self.shares > NEGLIGIBLE)
        rows = slice(likely[0], likely[-1] + 1)
        deadline = _clamped(deadline_s * self.station.service_rate)
        sojourn = self.queues.sojourn_transforms(points / deadline, rows)
        all_visits = sojourn if self.station.visits == 1 else _repeated(sojourn, self.station.visits)
        mixed: Complexes = (
            (self.stable * self.shares[rows]).dot(all_visits.view(np.float64)).view(np.complex128)
        )
        return mixed + self.bypassing


def sizes_of(workload: Workload, pattern: Pattern) -> Iterator[tuple[Station, int, int]]:
    if not len(pattern.active) == len(pattern.passive) == len(workload.stations):
        raise ValueError("pattern must have an active and a passive count for each station")
    if min(pattern.active + pattern.passive) < 0:
        raise ValueError("pattern must have no negative count")
    return zip(workload.stations, pattern.active, pattern.passive, strict=True)


def model_tiers(workload: Workload, pattern: Pattern) -> list[TierModel]:
    return [model_tier(workload, *size) for size in sizes_of(workload, pattern)]


def model_tier(workload: Workload, station: Station, active: int, passive: int) -> TierModel:
    station = station.slowed(active)
    serving, probabilities = _failure_states(workload.failures, active, passive)
    states = int(np.count_nonzero(serving >= least_stable_replicas(workload, station)))
    stable = float(probabilities[:states].sum())
    if stable < NEGLIGIBLE:
        nothing = np.zeros(0)
        return TierModel(station, 0.0, 1.0, nothing, nothing, Queues(nothing, nothing))

    serving, shares = serving[:states], probabilities[:states] / stable
    if workload.model == Model.MEAN_LOAD and states > 1:
        # Averaging the load per replica (equation 2.4) is taking the harmonic mean of their number.
        serving, shares = np.array([1 / shares.dot(1 / serving)]), np.ones(1)

    load, variance = offered_load(workload, station), station.service_time.variance
    if workload.balancing == Balancing.SHARED_QUEUE:
        queues = Queues.of(serving * station.concurrency, np.full(len(serving), load), variance)
    else:
        queues = Queues.of(station.concurrency, load / serving, variance)
    return TierModel(station, stable, float(probabilities[states:].sum()), shares, serving, queues)


def least_stable_replicas(workload: Workload, station: Station) -> int:
    """More than any tier may have, if overhead lets no count keep up."""
    busy_replicas = offered_load(workload, station) / station.concurrency / _FULL_UTILISATION
    if not station.overhead:
        return math.floor(min(busy_replicas, 1e18)) + 1
    counts = range(station.most_active + 1)
    least = bisect_left(counts, True, key=lambda count: count * station.efficiency(count) > busy_replicas)
    return least if least in counts else MAX_REPLICAS + 1


def fastest_active(workload: Workload, station: Station) -> int:
    """The count beyond which overhead adds more time than shorter queues save, while nothing fails."""
    least = max(least_stable_replicas(workload, station), station.min_replicas)
    if not station.overhead or least >= station.most_active:
        return station.most_active
    intact = replace(workload, failures=None)

    def is_past_the_best(count: int) -> bool:
        this, following = (model_tier(intact, station, each, 0).mean_s() for each in (count, count + 1))
        return following >= this

    return least + bisect_left(range(least, station.most_active), True, key=is_past_the_best)


def offered_load(workload: Workload, station: Station) -> float:
    return workload.arrival_rate * station.load_factor * station.visits / station.service_rate


def _failure_states(failures: Failures | None, active: int, passive: int) -> tuple[Floats, Floats]:
    if failures is None:
        return np.array([float(active)]), np.ones(1)
    return serving_distribution(
        active,
        passive,
        _clamped(failures.repair_s / failures.active_mtbf_s),
        _clamped(failures.repair_s / failures.passive_mtbf_s),
    )


def _repeated(sojourn: Complexes, visits: float) -> Complexes:
    """The whole visits, and one more with the chance of the fraction."""
    whole, fraction = int(visits), visits % 1
    result: Complexes = 1 - fraction + fraction * sojourn
    # Squaring, because NumPy takes high complex powers through logarithms, ten times slower.
    while whole:
        if whole % 2:
            result *= sojourn
        whole //= 2
        sojourn = sojourn * sojourn
    return result


def _clamped(ratio: float) -> float:
    """Keeps a ratio of two times clear of overflow, far beyond where it could change an answer."""
    return min(max(ratio, 1e-100), 1e100)
