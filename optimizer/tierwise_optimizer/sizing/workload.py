"""What is to be sized: a service's tiers, its load, its failures and its target."""

import math
from dataclasses import dataclass, field, replace
from enum import StrEnum

from tierwise_optimizer.queueing.service_time import ServiceTime

MAX_REPLICAS = 10_000
"""No derived tier has more replicas than this, so that an impossible request is refused quickly."""

MAX_VISITS = 100_000
"""The most calls to one tier per request. Rounding errors and running time both grow with them."""

# A tier with so many replicas that overhead would leave it nothing is overloaded by any demand.
_LEAST_EFFICIENCY = 1e-9


class Model(StrEnum):
    MIXTURE = "Mixture"
    MEAN_LOAD = "MeanLoad"
    SIMULATION = "Simulation"


class Balancing(StrEnum):
    RANDOM = "Random"
    SHARED_QUEUE = "SharedQueue"


@dataclass(frozen=True)
class Station:
    """One tier. `service_rate` is per worker and second, and a replica has `concurrency` workers.

    `min_replicas` is the least active count; `max_replicas` caps active and passive together. The weights
    are relative prices, used only to rank patterns. With no `visits` the tier is off the request path.

    Each replica loses the share `overhead` of its speed for every other active one, also while that one is
    down. The tier sees `load_factor` times the service's demand.
    """

    name: str
    service_rate: float
    concurrency: int = 1
    visits: float = 1.0
    min_replicas: int = 1
    max_replicas: int | None = None
    active_weight: float = 1.0
    passive_weight: float = 0.5
    service_time: ServiceTime = field(default_factory=ServiceTime)
    overhead: float = 0.0
    load_factor: float = 1.0

    def __post_init__(self) -> None:
        _require(0 < self.service_rate < math.inf, "service_rate must be positive and finite")
        _require(self.concurrency >= 1, "concurrency must be at least 1")
        _require(0 <= self.visits <= MAX_VISITS, f"visits must be from 0 to {MAX_VISITS}")
        _require(0 <= self.min_replicas <= MAX_REPLICAS, f"min_replicas must be from 0 to {MAX_REPLICAS}")
        _require(
            self.max_replicas is None or self.max_replicas >= self.min_replicas,
            "max_replicas must be at least min_replicas",
        )
        _require(0 <= self.active_weight < math.inf, "active_weight must be finite and not negative")
        _require(0 <= self.passive_weight < math.inf, "passive_weight must be finite and not negative")
        _require(0 <= self.overhead < 1, "overhead must be at least 0 and below 1")
        _require(0 <= self.load_factor < math.inf, "load_factor must be finite and not negative")

    @property
    def replica_cap(self) -> int:
        return MAX_REPLICAS if self.max_replicas is None else min(self.max_replicas, MAX_REPLICAS)

    @property
    def most_active(self) -> int:
        """Its cap, or the count at which overhead makes the tier's capacity peak."""
        peak = math.ceil(min(1 / (2 * self.overhead), MAX_REPLICAS)) if self.overhead else MAX_REPLICAS
        return min(max(peak, self.min_replicas), self.replica_cap)

    def efficiency(self, active: int) -> float:
        return max(1 - self.overhead * max(active - 1, 0), _LEAST_EFFICIENCY)

    def slowed(self, active: int) -> "Station":
        """At the speed that each of that many replicas has."""
        if not self.overhead:
            return self
        return replace(self, service_rate=self.service_rate * self.efficiency(active), overhead=0.0)


@dataclass(frozen=True)
class Failures:
    """Mean times between one replica's failures, by role, and the mean time to repair it."""

    active_mtbf_s: float
    passive_mtbf_s: float
    repair_s: float

    def __post_init__(self) -> None:
        _require(0 < self.active_mtbf_s < math.inf, "active_mtbf_s must be positive and finite")
        _require(self.passive_mtbf_s > 0, "passive_mtbf_s must be positive")
        _require(0 < self.repair_s < math.inf, "repair_s must be positive and finite")


@dataclass(frozen=True)
class Workload:
    """`arrival_rate` is in requests a second. With no `failures`, replicas do not fail."""

    arrival_rate: float
    stations: tuple[Station, ...]
    failures: Failures | None = None
    model: Model = Model.MIXTURE
    balancing: Balancing = Balancing.RANDOM

    def __post_init__(self) -> None:
        _require(0 <= self.arrival_rate < math.inf, "arrival_rate must be finite and not negative")
        _require(len(self.stations) > 0, "stations must not be empty")
        _require(self.model in tuple(Model), f"model must be one of {', '.join(Model)}")
        _require(self.balancing in tuple(Balancing), f"balancing must be one of {', '.join(Balancing)}")
        _require(
            self.model == Model.SIMULATION
            or all(station.service_time.is_exponential for station in self.stations if station.visits),
            "a service_time that is not exponential needs the model Simulation",
        )


@dataclass(frozen=True)
class Target:
    """Every given part must hold; with none, the tiers need only keep up with the load.

    `percentile` and `availability` are fractions. A blocked request is a miss for both. A response time
    with no percentile bounds the mean of the served requests.
    """

    response_time_s: float | None = None
    percentile: float | None = None
    availability: float | None = None

    def __post_init__(self) -> None:
        _require(
            self.response_time_s is None or 0 < self.response_time_s < math.inf,
            "response_time_s must be positive and finite",
        )
        _require(self.percentile is None or 0 < self.percentile < 1, "percentile must be between 0 and 1")
        _require(
            self.percentile is None or self.response_time_s is not None, "percentile needs response_time_s"
        )
        _require(
            self.availability is None or 0 < self.availability < 1, "availability must be between 0 and 1"
        )


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise ValueError(message)
