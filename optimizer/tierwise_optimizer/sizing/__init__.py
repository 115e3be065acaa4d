"""How many active and passive replicas each tier of a service needs (Gullhav, Paper I)."""

from tierwise_optimizer.sizing.results import Derived, Measure, Prediction, Shortfall
from tierwise_optimizer.sizing.workload import (
    MAX_REPLICAS,
    Balancing,
    Failures,
    Model,
    Station,
    Target,
    Workload,
)

__all__ = [
    "MAX_REPLICAS",
    "Balancing",
    "Derived",
    "Failures",
    "Measure",
    "Model",
    "Prediction",
    "Shortfall",
    "Station",
    "Target",
    "Workload",
]
