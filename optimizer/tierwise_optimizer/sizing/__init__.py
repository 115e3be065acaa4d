"""How many active and passive replicas each tier of a service needs (Gullhav, Papers I and II)."""

from tierwise_optimizer.queueing.service_time import Distribution, ServiceTime
from tierwise_optimizer.sizing.demand import DemandDistribution
from tierwise_optimizer.sizing.derivation import derive_patterns
from tierwise_optimizer.sizing.prediction import predict, response_time_quantile
from tierwise_optimizer.sizing.reservation import Reservation, Reserved, coverage, reserve
from tierwise_optimizer.sizing.results import Derived, Measure, Prediction, Shortfall
from tierwise_optimizer.sizing.workload import (
    MAX_REPLICAS,
    MAX_VISITS,
    Balancing,
    Failures,
    Model,
    Station,
    Target,
    Workload,
)

__all__ = [
    "MAX_REPLICAS",
    "MAX_VISITS",
    "Balancing",
    "DemandDistribution",
    "Derived",
    "Distribution",
    "Failures",
    "Measure",
    "Model",
    "Prediction",
    "Reservation",
    "Reserved",
    "ServiceTime",
    "Shortfall",
    "Station",
    "Target",
    "Workload",
    "coverage",
    "derive_patterns",
    "predict",
    "reserve",
    "response_time_quantile",
]
