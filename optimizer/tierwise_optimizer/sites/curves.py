"""Response time against load for fixed replicas that are all up, and its piecewise linear forms.

What is linearised is load times response time: the mean number of requests present (Keller's N). It adds up
over tiers and sites, and for queues it is convex.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tierwise_optimizer.queueing.arrays import Floats
from tierwise_optimizer.queueing.erlang import Queues
from tierwise_optimizer.sites.problem import Profile
from tierwise_optimizer.sizing import Station

MOST_UTILISATION = 0.999
"""With no target to keep, a queue counts as full at this share of the load that would overwhelm it."""

# Base points are sparse beyond this utilisation, where hardly any good split lies.
_USUAL_UTILISATION = 0.98
_SAMPLES = 1 - np.geomspace(1, 1e-3, 160)


class Curve(ABC):
    @property
    @abstractmethod
    def throughput(self) -> float:
        """The load at which it is overwhelmed."""

    @property
    def full(self) -> float:
        return self.throughput * MOST_UTILISATION

    @property
    def knots(self) -> Sequence[float]:
        """The loads at which it is not smooth."""
        return ()

    @abstractmethod
    def times_s(self, loads: Floats) -> Floats: ...

    def time_s(self, load: float) -> float:
        return float(self.times_s(np.array([load]))[0])

    def present(self, loads: Floats) -> Floats:
        return loads * self.times_s(loads)


@dataclass(frozen=True)
class TierCurve(Curve):
    """The `station` has its overhead applied already."""

    station: Station
    replicas: int
    shares_queue: bool

    @property
    def throughput(self) -> float:
        calls = self.station.visits * self.station.load_factor
        workers = self.replicas * self.station.concurrency
        return workers * self.station.service_rate / calls if calls else math.inf

    def times_s(self, loads: Floats) -> Floats:
        station = self.station
        workers = station.concurrency * (self.replicas if self.shares_queue else 1)
        queues = Queues.of(workers, loads * (workers / self.throughput), station.service_time.variance)
        return queues.mean_sojourns() * (station.visits / station.service_rate)


@dataclass(frozen=True)
class ProfileCurve(Curve):
    profile: Profile
    replicas: int

    @property
    def throughput(self) -> float:
        return self.replicas * self.profile.points[-1][0]

    @property
    def full(self) -> float:
        return self.throughput

    @property
    def knots(self) -> Sequence[float]:
        return [self.replicas * load for load, _ in self.profile.points]

    def times_s(self, loads: Floats) -> Floats:
        return np.asarray(np.interp(loads, self.knots, [time_s for _, time_s in self.profile.points]))


@dataclass(frozen=True)
class Series(Curve):
    """The tiers of a pattern, one after another."""

    tiers: tuple[Curve, ...]

    @property
    def throughput(self) -> float:
        return min((tier.throughput for tier in self.tiers), default=math.inf)

    @property
    def full(self) -> float:
        return min((tier.full for tier in self.tiers), default=math.inf)

    @property
    def knots(self) -> Sequence[float]:
        return [knot for tier in self.tiers for knot in tier.knots]

    def times_s(self, loads: Floats) -> Floats:
        return sum((tier.times_s(loads) for tier in self.tiers), np.zeros(len(loads)))


@lru_cache(maxsize=4096)
def base_points(curve: Curve, top: float, count: int) -> Floats:
    """Loads from 0 to `top`, placed so that each segment has about the same relative error.

    A segment's error grows with its curvature and the square of its width, so the points are as dense as
    the root of the curvature.
    """
    loads = _SAMPLES / _SAMPLES[-1] * min(top, _USUAL_UTILISATION * curve.throughput)
    present, widths = curve.present(loads), np.diff(loads)
    bends = np.abs(np.gradient(np.diff(present) / widths))
    scale = present[1:] + 0.2 * curve.time_s(0.0) * loads[-1]
    density = np.append(0.0, np.sqrt(bends * widths / np.maximum(scale, 1e-300)) + 1e-9).cumsum()
    usual = np.interp(np.linspace(0, density[-1], count), density, loads)
    beyond = top - (top - loads[-1]) * np.array([0.6, 0.35, 0.15, 0.05, 0.0])
    return distinct(np.concatenate([usual, beyond, curve.knots]), top)


def distinct(loads: Floats, top: float) -> Floats:
    """In order, from 0 to `top`, and far enough apart to take differences."""
    inner = np.sort(loads[(loads > 0) & (loads < top * (1 - 1e-6))])
    return np.concatenate([[0.0], inner[np.diff(inner, prepend=0.0) > 1e-6 * top], [top]])


def corners_below(curve: Curve, loads: Floats) -> tuple[Floats, Floats]:
    """The corners of the tangents at those loads: a broken line that is nowhere above the curve."""
    present, widths = curve.present(loads), np.diff(loads)
    nudge = widths * 1e-4
    leaving = (curve.present(loads[:-1] + nudge) - present[:-1]) / nudge
    arriving = (present[1:] - curve.present(loads[1:] - nudge)) / nudge
    # Differences err towards the inside of the segment, so they are turned outwards by more than that.
    error = np.maximum(arriving - leaving, 0.0) * 1e-3
    leaving, arriving = leaving - error, arriving + error
    crossing = (arriving * widths - np.diff(present)) / np.maximum(arriving - leaving, 1e-300)
    along = np.clip(crossing, 0, widths)
    heights = np.minimum(present[:-1] + leaving * along, present[1:] - arriving * (widths - along))
    kept = np.isin(loads, [loads[0], loads[-1], *curve.knots])
    return np.append(loads[:-1] + along, loads[kept]), np.append(heights, present[kept])
