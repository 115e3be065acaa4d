"""A problem as the searches see it, and the drafts of a split that they pass around."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.queueing.arrays import Floats
from tierwise_optimizer.sites.capacity import CapacityModel
from tierwise_optimizer.sites.problem import Problem, Profile, Site
from tierwise_optimizer.sites.profiled import Profiled
from tierwise_optimizer.sites.tiered import SingleQueue, Tiered

Patterns = tuple[Pattern | None, ...]
"""By site, with None where it is not used."""

ROUNDING = 1e-6
"""A share of demand that is within a solver's tolerance."""

# A client with no demand still needs a site, so leaving it out must count for something.
_LEAST_IMPORTANCE = 1e-5


@dataclass(frozen=True, eq=False)
class Draft:
    """`shares` of each client's demand have a row for each client and a column for each site."""

    patterns: Patterns
    shares: Floats


@dataclass(frozen=True, eq=False)
class Network:
    """`trips_s` are laid out as a draft's shares, and are infinite where the client cannot use the site."""

    models: tuple[CapacityModel, ...]
    demands: Floats
    trips_s: Floats

    @classmethod
    def of(cls, problem: Problem) -> "Network":
        trips_s = [[math.inf if t is None else t for t in client.round_trips_s] for client in problem.clients]
        return cls(
            tuple(_model(problem, site) for site in problem.sites),
            np.array([client.demand for client in problem.clients], dtype=np.float64),
            np.array(trips_s, dtype=np.float64),
        )

    @cached_property
    def total(self) -> float:
        """The unit of load in every program."""
        return float(self.demands.sum()) or 1.0

    @cached_property
    def importance(self) -> Floats:
        has_site = np.isfinite(self.trips_s).any(axis=1)
        return np.maximum(self.demands / self.total, _LEAST_IMPORTANCE) * has_site

    @property
    def nothing(self) -> Draft:
        return Draft((None,) * len(self.models), np.zeros_like(self.trips_s))

    def delays_s(self, site: int) -> list[float]:
        """The different round trips to a site, shortest first."""
        return sorted(set(self.trips_s[:, site].tolist()) - {math.inf})

    def within(self, delays_s: list[float]) -> "Network":
        """With no round trip longer than its site's entry."""
        return replace(self, trips_s=np.where(self.trips_s <= delays_s, self.trips_s, math.inf))

    def usable(self) -> "Network":
        return self.within([math.inf if model.is_usable else -1.0 for model in self.models])

    def timely(self) -> "Network":
        """With only the round trips over which an idle site could meet the target."""
        return self.within([self._farthest_s(site) for site in range(len(self.models))])

    def scaled(self, factor: float) -> "Network":
        return replace(self, demands=self.demands * factor, trips_s=self.trips_s * factor)

    def running(self, patterns: Patterns) -> Iterator[tuple[int, CapacityModel, Pattern]]:
        return ((site, self.models[site], pattern) for site, pattern in enumerate(patterns) if pattern)

    def burdens(self, shares: Floats) -> Iterator[tuple[int, float, float]]:
        """Each site that has a client, with its load and its longest round trip."""
        for site in np.flatnonzero(shares.any(axis=0)).tolist():
            column = shares[:, site]
            yield site, float(self.demands @ column), float(self.trips_s[column > 0, site].max())

    def missing(self, shares: Floats) -> float:
        """The share of the reachable demand that is not served."""
        return float(self.importance @ np.maximum(1 - shares.sum(axis=1), 0.0))

    def cost(self, draft: Draft) -> float:
        return math.fsum(model.cost(pattern) for _, model, pattern in self.running(draft.patterns))

    def travel_s(self, shares: Floats) -> float:
        """Round trips, summed over a second's requests."""
        return float(self.demands @ (shares * np.where(shares > 0, self.trips_s, 0.0)).sum(axis=1))

    def mean_s(self, draft: Draft) -> float:
        """While no replica is down."""
        loads = self.demands @ draft.shares
        present = self.travel_s(draft.shares)
        for site, model, pattern in self.running(draft.patterns):
            if loads[site] > model.most_load(pattern) * (1 + ROUNDING):
                return math.inf
            present += loads[site] * model.curve(pattern).time_s(loads[site])
        return float(present / (loads.sum() or 1.0))

    def serves_less(self, draft: Draft, other: Draft) -> bool:
        return self.missing(draft.shares) > self.missing(other.shares) + ROUNDING

    def _farthest_s(self, site: int) -> float:
        model, delays_s = self.models[site], [-1.0, *self.delays_s(site)]
        if model.carrier(0.0, delays_s[-1]):
            return delays_s[-1]
        return delays_s[bisect_left(delays_s, True, 1, key=lambda each: not model.carrier(0.0, each)) - 1]


def _model(problem: Problem, site: Site) -> CapacityModel:
    service = site.service or problem.service
    if isinstance(service, Profile):
        return Profiled(site, problem.target, service)
    return (SingleQueue if SingleQueue.describes(service) else Tiered)(site, problem.target, service)
