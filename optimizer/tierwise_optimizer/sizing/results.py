"""What sizing answers."""

from dataclasses import dataclass
from enum import StrEnum

from tierwise_optimizer.problem import Pattern


@dataclass(frozen=True)
class Prediction:
    """`within_target` is the chance of being served within the target's response time, or of being served
    at all if it has none. The mean is over served requests, and None when none is served.
    """

    blocking: float
    within_target: float
    mean_response_time_s: float | None
    meets_target: bool


class Measure(StrEnum):
    WITHIN_TARGET = "WithinTarget"
    MEAN_RESPONSE_TIME = "MeanResponseTime"
    AVAILABILITY = "Availability"


@dataclass(frozen=True)
class Shortfall:
    """Why no size meets the target: the `best` value that `measure` can reach.

    `capped` names the tiers whose replica cap or overhead is the cause, and is empty if service time is.
    When a cap leaves a tier overloaded, `best` is 0 and the measure is not the mean.
    """

    measure: Measure
    best: float
    capped: tuple[str, ...]


@dataclass(frozen=True)
class Derived:
    """Non-dominated patterns, cheapest first; or none, and the reason."""

    patterns: tuple[Pattern, ...]
    shortfall: Shortfall | None
