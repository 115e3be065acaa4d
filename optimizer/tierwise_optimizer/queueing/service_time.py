"""The shape of a tier's service times. Their mean is given apart, since it may be measured."""

import math
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

MAX_VARIATION = 10
"""Beyond this, much of a lognormal's work is in calls too rare for a simulation to meet."""


class Distribution(StrEnum):
    EXPONENTIAL = "Exponential"
    LOGNORMAL = "Lognormal"
    CONSTANT = "Constant"
    EMPIRICAL = "Empirical"


@dataclass(frozen=True)
class ServiceTime:
    """A lognormal has a `variation`, its standard deviation over its mean. `samples` are in any unit."""

    distribution: Distribution = Distribution.EXPONENTIAL
    variation: float | None = None
    samples: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if self.distribution not in tuple(Distribution):
            raise ValueError(f"distribution must be one of {', '.join(Distribution)}")
        if (self.variation is not None) != (self.distribution == Distribution.LOGNORMAL):
            raise ValueError("variation must be given for a lognormal distribution, and for no other")
        if bool(self.samples) != (self.distribution == Distribution.EMPIRICAL):
            raise ValueError("samples must be given for an empirical distribution, and for no other")
        if self.variation is not None and not 0 < self.variation <= MAX_VARIATION:
            raise ValueError(f"variation must be positive and at most {MAX_VARIATION}")
        if not all(0 < sample < math.inf for sample in self.samples):
            raise ValueError("samples must be positive and finite")

    @property
    def is_exponential(self) -> bool:
        return self.distribution == Distribution.EXPONENTIAL

    @cached_property
    def relative_samples(self) -> tuple[float, ...]:
        """Scaled to a mean of 1. A constant has one."""
        largest = max(self.samples, default=1.0)
        shares = [sample / largest for sample in self.samples] or [1.0]
        mean = math.fsum(shares) / len(shares)
        return tuple(share / mean for share in shares)

    @cached_property
    def variance(self) -> float:
        """At a mean of 1: the squared coefficient of variation."""
        if self.is_exponential:
            return 1.0
        if self.variation is not None:
            return self.variation**2
        return math.fsum((sample - 1) ** 2 for sample in self.relative_samples) / len(self.relative_samples)
