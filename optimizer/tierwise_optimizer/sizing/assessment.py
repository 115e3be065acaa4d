"""Holds a service's tiers against its target. Prediction and search share this, so they cannot disagree."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tierwise_optimizer.queueing.arrays import Complexes
from tierwise_optimizer.queueing.erlang import gamma_shape
from tierwise_optimizer.queueing.inversion import Inversion, inversion_for
from tierwise_optimizer.sizing.tier_model import model_tier
from tierwise_optimizer.sizing.workload import Station, Target, Workload

FULL_USAGE = 1 + 1e-12
"""A target that is met exactly, such as a mean of 1 / (60 - 50) s, must not be lost to rounding."""

LEAST_PROBABILITY = 1e-300


@dataclass(frozen=True, eq=False, slots=True)
class Outcome:
    """One tier at one size. Across tiers `log_served` and `mean_s` add, and `transform` multiplies."""

    active: int
    passive: int
    keeps_up: bool
    log_served: float
    mean_s: float
    transform: Complexes


class Usage(NamedTuple):
    """The share of each allowance that is used up: over 1 is a miss, and 0 when the target has no such part.

    Probabilities count by their logarithm, in which tiers nearly add.
    """

    response_time: float
    availability: float


def inversion_of(workload: Workload) -> Inversion:
    return inversion_for(
        sum(math.ceil(s.visits) * math.ceil(gamma_shape(s.service_time.variance)) for s in workload.stations)
    )


class Assessor:
    """`deadline_s` is the time at which outcomes carry their transform; with None they carry none."""

    def __init__(self, workload: Workload, target: Target, deadline_s: float | None) -> None:
        self.workload = workload
        self.target = target
        self.inversion = inversion_of(workload)
        self._deadline_s = deadline_s

    def outcome(self, station: Station, active: int, passive: int) -> Outcome:
        return self._outcome(self.workload, station, active, passive)

    def ideal(self, station: Station) -> Outcome:
        """The limit of ever more replicas: service time alone."""
        return self._outcome(Workload(0.0, (station,), model=self.workload.model), station, 1, 0)

    def within_deadline(self, outcomes: Sequence[Outcome]) -> float:
        transform = outcomes[0].transform
        for outcome in outcomes[1:]:
            transform = transform * outcome.transform
        return min(max(self.inversion.probability(transform), 0.0), math.exp(log_served(outcomes)))

    def usage(self, outcomes: Sequence[Outcome]) -> Usage:
        if not all(outcome.keeps_up for outcome in outcomes):
            return Usage(math.inf, math.inf)
        target = self.target
        response_time = availability = 0.0
        if target.percentile is not None:
            within = max(self.within_deadline(outcomes), LEAST_PROBABILITY)
            response_time = math.log(within) / math.log(target.percentile)
        elif target.response_time_s is not None:
            response_time = mean_s(outcomes) / target.response_time_s
        if target.availability is not None:
            availability = log_served(outcomes) / math.log(target.availability)
        return Usage(response_time, availability)

    def meets(self, outcomes: Sequence[Outcome]) -> bool:
        return max(self.usage(outcomes)) <= FULL_USAGE

    def _outcome(self, workload: Workload, station: Station, active: int, passive: int) -> Outcome:
        model = model_tier(workload, station, active, passive)
        if self._deadline_s is None:
            transform = np.zeros(0, dtype=np.complex128)
        elif station.visits == 0:
            transform = np.ones_like(self.inversion.points)
        else:
            transform = model.transform(self.inversion.points, self._deadline_s)
        return Outcome(active, passive, model.keeps_up, model.log_served(), model.mean_s(), transform)


def log_served(outcomes: Sequence[Outcome]) -> float:
    return sum([outcome.log_served for outcome in outcomes])


def mean_s(outcomes: Sequence[Outcome]) -> float:
    return sum([outcome.mean_s for outcome in outcomes])
