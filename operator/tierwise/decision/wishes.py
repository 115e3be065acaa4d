"""What a service asks for beyond the size that serves its present demand."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import accumulate

from tierwise.api.demand import Demand
from tierwise.api.value import Weights
from tierwise.decision.service_rules import may_burst
from tierwise.snapshot.services import ServiceView
from tierwise_optimizer.sizing import DemandDistribution, Reservation


@dataclass(frozen=True)
class Wishes:
    """`optional` are places among the tiers. `detours_s` are what bursts could add to a request, rising."""

    optional: tuple[int, ...] = ()
    reservation: Reservation | None = None
    has_penalty: bool = False
    detours_s: tuple[float, ...] = ()


NO_WISHES = Wishes()


def wishes_of(service: ServiceView, round_trips_s: Collection[float], weights: Weights) -> Wishes:
    spec = service.spec
    assert spec is not None
    optional = tuple([index for index, tier in enumerate(spec.tiers) if tier.optional])
    reservation = _reservation(spec.demand) if spec.demand else None
    detours_s = _detours_s(service, round_trips_s) if round_trips_s else ()
    has_penalty = bool(spec.value and spec.value.penalty * weights.penalty)
    if not (optional or reservation or detours_s or has_penalty):
        return NO_WISHES
    return Wishes(optional, reservation, has_penalty, detours_s)


def _reservation(demand: Demand) -> Reservation | None:
    """With the headroom that the service would be sized with at each demand."""
    if (given := demand.reservation) is None:
        return None
    points = [(each.percentile / 100, each.requests_per_second) for each in given.quantiles or ()]
    if not points and given.range:
        points = [(0.0, given.range.min), (1.0, given.range.max)]
    if not points:
        return None
    factor = demand.measured_at(1.0).requests_per_second if demand.prometheus else demand.headroom
    distribution = DemandDistribution(tuple((share, rate * factor) for share, rate in dict(points).items()))
    return Reservation(distribution, given.probability_percent / 100, given.tiers == "Independent")


def _detours_s(service: ServiceView, round_trips_s: Collection[float]) -> tuple[float, ...]:
    """Of each tier alone, and of ever more of them together."""
    if service.policy is None or service.policy.target.response_time is None:
        return ()
    visits = sorted(tier.spec.visits for tier in service.tiers if may_burst(service, tier))
    calls = {*visits, *accumulate(visits)} - {0}
    return tuple(sorted({count * trip_s for count in calls for trip_s in round_trips_s}))
