"""One service, its clients, and the sites that could run it. Every value can be hashed and pickled."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import pairwise

from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sites.split import Standing
from tierwise_optimizer.sizing import Balancing, Station, Target, Workload


class Goal(StrEnum):
    LEAST_COST = "LeastCost"
    LEAST_RESPONSE_TIME = "LeastResponseTime"


@dataclass(frozen=True)
class Profile:
    """One replica of a single tier, as measured: pairs of a load and the response time in seconds.

    The time is what the target limits, be that a percentile or the mean. It is linear between points and
    level below the first. No replica takes more than the last load, and replicas share load evenly.
    """

    points: tuple[tuple[float, float], ...]
    min_replicas: int = 1
    max_replicas: int | None = None

    def __post_init__(self) -> None:
        _require(bool(self.points) and self.points[-1][0] > 0, "a profile needs a point with some load")
        _require(
            all(0 <= load < math.inf and 0 < time_s < math.inf for load, time_s in self.points),
            "a profile's loads must not be negative, its times must be positive, and both must be finite",
        )
        _require(
            all(low[0] < high[0] and low[1] <= high[1] for low, high in pairwise(self.points)),
            "a profile's loads must rise, and its times must not fall",
        )
        _require(self.min_replicas >= 0, "min_replicas must not be negative")
        _require(
            self.max_replicas is None or self.max_replicas >= self.min_replicas,
            "max_replicas must be at least min_replicas",
        )


Service = Workload | Profile
"""Where a site's capacity comes from. A workload's own `arrival_rate` and weights play no part."""


def mmk(service_rate: float) -> Workload:
    """One tier whose replicas share a queue and never fail."""
    return Workload(0.0, (Station("server", service_rate),), balancing=Balancing.SHARED_QUEUE)


@dataclass(frozen=True)
class Client:
    """`round_trips_s` follow the order of the sites. With None, the client cannot use that site."""

    name: str
    demand: float
    round_trips_s: tuple[float | None, ...]

    def __post_init__(self) -> None:
        _require(0 <= self.demand < math.inf, f"client {self.name}: demand must be finite and not negative")
        _require(
            all(trip_s is None or 0 <= trip_s < math.inf for trip_s in self.round_trips_s),
            f"client {self.name}: round trips must be finite and not negative",
        )


@dataclass(frozen=True)
class Site:
    """`prices` are of one active replica, by tier. With no `passive_prices` it runs no passive replicas.

    Both limits count active and passive replicas together. If there are `patterns`, the site runs one of
    those that are within its limits. A `service` replaces the problem's, as for faster machines.
    """

    name: str
    prices: tuple[float, ...]
    passive_prices: tuple[float, ...] | None = None
    most_replicas: int | None = None
    most_by_tier: tuple[int | None, ...] | None = None
    patterns: tuple[Pattern, ...] = ()
    closed: bool = False
    service: Service | None = None

    def __post_init__(self) -> None:
        _require(
            all(0 <= price < math.inf for price in self.prices + (self.passive_prices or ())),
            f"site {self.name}: prices must be finite and not negative",
        )
        counts = [count for pattern in self.patterns for count in pattern.active + pattern.passive]
        _require(
            all((count or 0) >= 0 for count in (self.most_replicas, *(self.most_by_tier or ()), *counts)),
            f"site {self.name}: limits and patterns must not be negative",
        )


@dataclass(frozen=True)
class Steadiness:
    """The `current` split stays while it serves as much and no other is better by the share `margin`.

    For least cost, a new split leaves room for demand and round trips to rise by the share `noise`, and a
    fall by that share is no reason to change.
    """

    current: Standing | None = None
    margin: float = 0.05
    noise: float = 0.03

    def __post_init__(self) -> None:
        _require(0 <= self.margin < math.inf, "margin must be finite and not negative")
        _require(0 <= self.noise < 1, "noise must be at least 0 and below 1")


@dataclass(frozen=True)
class Problem:
    """The `target` binds the goal of least cost. The `budget` binds the other, and counts every replica."""

    service: Service
    sites: tuple[Site, ...]
    clients: tuple[Client, ...]
    target: Target = field(default_factory=Target)
    goal: Goal = Goal.LEAST_COST
    budget: int | None = None
    steadiness: Steadiness | None = None

    def __post_init__(self) -> None:
        _require(self.goal in tuple(Goal), f"goal must be one of {', '.join(Goal)}")
        _require(
            (self.budget is not None) == (self.goal == Goal.LEAST_RESPONSE_TIME),
            "the goal LeastResponseTime needs a budget, and no other goal takes one",
        )
        _require((self.budget or 0) >= 0, "budget must not be negative")
        for kind, named in (("sites", self.sites), ("clients", self.clients)):
            _require(len(named) > 0, f"{kind} must not be empty")
            _require(len({each.name for each in named}) == len(named), f"{kind} must have different names")
        for client in self.clients:
            _require(
                len(client.round_trips_s) == len(self.sites),
                f"client {client.name}: there must be a round trip, or None, for each site",
            )
        for site in self.sites:
            by_tier = [site.prices, site.passive_prices, site.most_by_tier]
            by_tier += [counts for pattern in site.patterns for counts in (pattern.active, pattern.passive)]
            _require(
                {len(each) for each in by_tier if each is not None}
                == {self.tiers, _tiers(site.service or self.service)}
                == {self.tiers},
                f"site {site.name}: prices, limits, patterns and service must have an entry for each tier",
            )

    @property
    def tiers(self) -> int:
        return _tiers(self.service)


def _tiers(service: Service) -> int:
    return 1 if isinstance(service, Profile) else len(service.stations)


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise ValueError(message)
