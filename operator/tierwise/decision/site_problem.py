"""A service with clients, stated as a problem of sites."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from tierwise.api.demand import Demand
from tierwise.api.names import LOCAL
from tierwise.decision.peers import Peers
from tierwise.decision.sizing import SizingRequest, sizing_request
from tierwise.decision.tariff import Tariff
from tierwise.snapshot.cluster import Snapshot
from tierwise.snapshot.services import ServiceView
from tierwise.snapshot.tiers import TierView
from tierwise_optimizer.checker import burst_price
from tierwise_optimizer.problem import Outpost, Peer
from tierwise_optimizer.sites import Client, Goal, Problem, Profile, Site
from tierwise_optimizer.sizing import Target

_IDLE = Demand.model_construct(arrival_rate=0.0)
_Offered = tuple[Site, str | None]
"""With why the site is closed, or may not grow."""


def has_clients(service: ServiceView) -> bool:
    return service.spec is not None and service.spec.clients is not None


def site_request(service: ServiceView) -> SizingRequest:
    """Its tiers and target, under no load."""
    assert service.spec is not None
    return sizing_request(replace(service, spec=service.spec.model_copy(update={"demand": _IDLE})))


def open_problem(service: ServiceView) -> Problem:
    """With every site that a client names, each without limits and at one price. Unknown demand is 0."""
    spec, policy, request = service.spec, service.policy, site_request(service)
    assert spec is not None and spec.clients
    aim = policy.sites if policy else None
    named = {site for client in spec.clients for site in client.round_trip_times}
    names = sorted(named, key=lambda site: (site != LOCAL, site))
    clients = (
        Client(
            each.name,
            each.demand.requests_per_second if each.requests_per_second else 0.0,
            tuple(map(each.round_trip_times.get, names)),
        )
        for each in spec.clients
    )
    points = tuple((each.requests_per_second, each.response_time) for each in spec.profile or ())
    return Problem(
        request.workload or Profile(points, spec.tiers[0].min_replicas, spec.tiers[0].max_replicas),
        tuple(Site(name, (1.0,) * len(spec.tiers)) for name in names),
        tuple(clients),
        request.target or Target(),
        Goal(aim.goal) if aim else Goal.LEAST_COST,
        aim.replica_budget if aim else None,
    )


class SiteMarket:
    """What each site charges a service, and what it allows before placement has been asked."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def problem(self, service: ServiceView) -> tuple[Problem, dict[str, str]]:
        """With a note on each site that is closed or may not grow."""
        problem, given = open_problem(service), site_request(service).given or ()
        offered = [
            self._local(service, site) if site.name == LOCAL else self._remote(service, site)
            for site in problem.sites
        ]
        sites = tuple(replace(site, patterns=given) for site, _ in offered)
        return replace(problem, sites=sites), {site.name: note for site, note in offered if note}

    @cached_property
    def _peers(self) -> Peers:
        return Peers(self._snapshot)

    @cached_property
    def _tariff(self) -> Tariff:
        return Tariff(self._snapshot)

    def _local(self, service: ServiceView, site: Site) -> _Offered:
        if not (self._snapshot.nodes and service.tiers):
            # Only a sizing gets far without nodes. It should neither favour this cluster nor shun it.
            offers = (self._remote(service, replace(site, name=peer.name))[0] for peer in self._peers.peers)
            prices = min((each.prices for each in offers if not each.closed), key=sum, default=site.prices)
            return replace(site, prices=prices, passive_prices=prices), None
        # Few digits, or every node that comes or goes would call for a new split.
        active, passive = (
            tuple(float(f"{self._tariff.charge(role):.4g}") for role in roles)
            for roles in zip(*(tier.roles for tier in service.tiers), strict=True)
        )
        return replace(site, prices=active, passive_prices=passive), None

    def _remote(self, service: ServiceView, site: Site) -> _Offered:
        peer = next((each for each in self._peers.peers if each.name == site.name), None)
        if peer is None:
            return replace(site, closed=True), "there is no FederationPeer of that name"
        if not service.tiers:
            return site, None
        prices = tuple(burst_price(peer, tier.active.demand) for tier in service.tiers)
        for tier, price in zip(service.tiers, prices, strict=True):
            if not tier.may_burst:
                return replace(site, closed=True), f"{tier.spec.name} may not burst"
            if price == math.inf:
                return replace(site, closed=True), f"no instance type holds {tier.spec.name}"
        causes = [self._peers.exclusions(service, tier).get(peer.name) for tier in service.tiers]
        most = tuple(
            self._peers.outposts(service, tier).get(peer.name, Outpost()).running
            if cause
            else min(_within_limit(peer, tier), default=None)
            for tier, cause in zip(service.tiers, causes, strict=True)
        )
        note = next(filter(None, causes), "its limit holds no replica" if 0 in most else None)
        return replace(site, prices=prices, most_by_tier=most, closed=0 in most), note


def _within_limit(peer: Peer, tier: TierView) -> Iterator[int]:
    demand = tier.active.demand
    return (limit // demand[resource] for resource, limit in peer.limit.items() if demand.get(resource))
