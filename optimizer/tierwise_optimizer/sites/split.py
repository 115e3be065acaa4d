"""The answer to a problem of sites. Loads are in requests a second."""

from dataclasses import dataclass

from tierwise_optimizer.problem import Pattern

ByName = tuple[tuple[str, float], ...]
"""The items of a mapping, with no zeros."""


@dataclass(frozen=True)
class Allotment:
    """What one site runs, and its `loads` by client. A site that is not used has a pattern of zeros."""

    site: str
    pattern: Pattern
    loads: ByName

    @property
    def replicas(self) -> int:
        return sum(self.pattern.active) + sum(self.pattern.passive)


@dataclass(frozen=True)
class Route:
    """A client's `weights` by site. They add up to 1, or there are none if it can use no running site."""

    client: str
    weights: ByName


@dataclass(frozen=True)
class Shortage:
    """The part of a client's demand that no site was sized for."""

    client: str
    demand: float


@dataclass(frozen=True)
class Unreachable:
    """A client that no site can serve in time, and what the best `site` for it could do while idle.

    `best_s` is the target's percentile or else the mean, with the round trip; None if outages alone miss the
    percentile. `within_target` is as in `sizing.Prediction`. With no site that could run, there is no figure.
    """

    client: str
    site: str | None = None
    best_s: float | None = None
    within_target: float | None = None
    availability: float | None = None


@dataclass(frozen=True)
class Standing:
    """A split that is in force. It goes by names, so it outlives a change in the sites or the clients."""

    patterns: tuple[tuple[str, Pattern], ...]
    routes: tuple[Route, ...]


@dataclass(frozen=True)
class Split:
    """`sites` and `routes` follow the problem's order. The mean counts round trips, and is None with no load.

    No split that serves as much is below `bound` in the goal: cost, or seconds. With a `Steadiness`, that
    holds for splits that leave the same room for noise. An unreachable client is not also listed as `short`.
    """

    sites: tuple[Allotment, ...]
    routes: tuple[Route, ...]
    cost: float
    mean_response_time_s: float | None
    bound: float | None
    short: tuple[Shortage, ...] = ()
    unreachable: tuple[Unreachable, ...] = ()

    @property
    def standing(self) -> Standing:
        return Standing(tuple((each.site, each.pattern) for each in self.sites if each.replicas), self.routes)
