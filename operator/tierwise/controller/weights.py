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
    """What the last decision says of a service whose spec and figures are whole."""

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
    def split(self) -> Weights:
        division = self.outcome.division
        return {each.client: dict(each.weights) for each in division.split.routes} if division else {}

    def basis(self, ready: Basis, unseen: Collection[str], barred: Mapping[str, Collection[str]]) -> Basis:
        """The ready replicas that may get traffic. `barred` are, by client, sites that its route lacks.

        Those beyond the plan serve on while planned ones elsewhere cannot. A site that is itself waiting
        gives its own up, because the new ones may need their room.
        """
        if not self.outcome.admitted:
            return ready
        waiting = {site for site, _ in self.planned - ready}
        is_unrouted = any(not set(barred.get(name, ())).isdisjoint(to) for name, to in self.split.items())
        is_whole = not (waiting or is_unrouted or any(site in unseen for site, _ in self.planned))
        kept = self._missed if is_whole else {site for site, _ in ready} - waiting
        return (ready & self.planned) | Counter({key: n for key, n in ready.items() if key[0] in kept})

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
