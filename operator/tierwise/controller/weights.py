"""Each client's weights, for the replicas that are ready and are to stay."""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from tierwise.api.names import LOCAL
from tierwise.controller.reliance import Basis
from tierwise.decision.outcome import Outcome
from tierwise.decision.site_problem import open_problem
from tierwise_optimizer import sites
from tierwise_optimizer.problem import Pattern

Weights = dict[str, dict[str, float]]
"""By client and site, without zeros. A client's add up to 1."""

RESOLUTION = 1000


@dataclass(frozen=True)
class Brief:
    """What the last decision says of a service whose tiers are known."""

    outcome: Outcome

    @cached_property
    def problem(self) -> sites.Problem:
        return open_problem(self.outcome.service)

    @cached_property
    def planned(self) -> Basis:
        counts = (
            ((site, tier.name), count)
            for tier in self.outcome.tiers
            for site, count in {LOCAL: len(tier.active), **tier.burst}.items()
        )
        return +Counter(dict(counts))

    @property
    def unmodelled(self) -> set[str]:
        """The clients for which no weights can be worked out, for want of their demand or of a policy."""
        service = self.outcome.service
        clients = (service.spec and service.spec.clients) or ()
        return {each.name for each in clients if each.requests_per_second is None or not service.policy}

    @property
    def split(self) -> Weights:
        division = self.outcome.division
        return {each.client: dict(each.weights) for each in division.split.routes} if division else {}

    def basis(self, ready: Basis, unseen: Collection[str], barred: Mapping[str, Collection[str]]) -> Basis:
        """The ready replicas that may get traffic. `barred` are, by client, sites that its route misses.

        Those beyond the plan serve on while planned ones for a client of theirs cannot. A site that is itself
        waiting gives its own up, because the new ones may need their room.
        """
        if not self.outcome.admitted:
            return ready
        started = {LOCAL, *self.outcome.service.tiers[0].active.abroad.connected}
        absent = self.planned - ready
        waiting = {site for site, _ in absent if site in started}
        kept = self._missed | self._beside(waiting | {site for site, _ in self.planned if site in unseen})
        for client, shares in self.split.items():
            if not set(barred.get(client, ())).isdisjoint(shares):
                kept |= self._reach[client]
        allowed = self.planned + Counter({key: n for key, n in ready.items() if key[0] in kept - waiting})
        for (peer, tier), count in absent.items():
            # Replicas that are only marked never come, so no more than as many stand in for them.
            if peer not in started:
                allowed.update({(site, tier): count for site in self._beside({peer}) - waiting})
        return ready & allowed

    def patterns(self, basis: Basis) -> dict[str, Pattern]:
        """Of the sites that have every tier."""
        tiers, found = self.outcome.service.tiers, {}
        passive = tuple(len(tier.passive) for tier in self.outcome.tiers)
        for site in self.problem.sites:
            if all(active := tuple(basis[site.name, tier.spec.name] for tier in tiers)):
                found[site.name] = Pattern(active, passive if site.name == LOCAL else (0,) * len(tiers))
        return found

    def without(self, barred: Mapping[str, Collection[str]]) -> sites.Problem:
        def client(each: sites.Client) -> sites.Client:
            trips = zip(self.problem.sites, each.round_trips_s, strict=True)
            lacking = barred.get(each.name, ())
            return replace(each, round_trips_s=tuple(None if s.name in lacking else t for s, t in trips))

        return replace(self.problem, clients=tuple(map(client, self.problem.clients)))

    def _beside(self, some: set[str]) -> set[str]:
        """The sites that share a client with one of these."""
        return {site for reach in self._reach.values() if reach & some for site in reach}

    @cached_property
    def _reach(self) -> dict[str, set[str]]:
        spec = self.outcome.service.spec
        return {each.name: set(each.round_trip_times) for each in (spec and spec.clients) or ()}

    @cached_property
    def _missed(self) -> set[str]:
        """Closed sites of clients that the others cannot carry, where what still runs should serve."""
        if (division := self.outcome.division) is None:
            return set()
        needy = {each.client for each in division.split.short} | {
            each.client for each in division.split.unreachable
        }
        return {
            site.name
            for client in division.problem.clients
            if client.name in needy
            for site, trip_s in zip(division.problem.sites, client.round_trips_s, strict=True)
            if site.closed and trip_s is not None
        }


def steered(problem: sites.Problem, ready: Mapping[str, Pattern], current: Weights) -> Weights:
    """This needs OR-Tools, so it runs in another process."""
    routes = [sites.Route(client, tuple(weights.items())) for client, weights in current.items()]
    return {each.client: _rounded(dict(each.weights)) for each in sites.steer(problem, ready, routes)}


def surviving(problem: sites.Problem, ready: Collection[str], current: Weights) -> Weights:
    """For when steering fails: the current weights on the sites that serve, or else the nearest of them."""
    weights = {}
    for client in problem.clients:
        trips = zip(problem.sites, client.round_trips_s, strict=True)
        usable = {site.name: trip_s for site, trip_s in trips if trip_s is not None and site.name in ready}
        kept = {site: share for site, share in current.get(client.name, {}).items() if site in usable}
        weights[client.name] = _rounded(
            kept or dict.fromkeys(sorted(usable, key=usable.__getitem__)[:1], 1.0)
        )
    return weights


def apportioned(shares: Mapping[str, float], total: int) -> dict[str, int]:
    """Whole numbers that add up to the total, by the largest remainders."""
    whole = sum(shares.values())
    exact = {name: round(share / whole * total, 6) for name, share in shares.items()}
    counts = {name: math.floor(each) for name, each in exact.items()}
    for name in sorted(exact, key=lambda each: (counts[each] - exact[each], each))[
        : total - sum(counts.values())
    ]:
        counts[name] += 1
    return counts


def _rounded(shares: Mapping[str, float]) -> dict[str, float]:
    return {site: count / RESOLUTION for site, count in apportioned(shares, RESOLUTION).items() if count}
