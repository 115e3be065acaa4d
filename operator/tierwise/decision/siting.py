"""Split, place, and split again for as long as a site has no room for its share."""

from collections.abc import Mapping
from dataclasses import replace

from tierwise.api.names import LOCAL
from tierwise.decision import site_wording
from tierwise.decision.applicant import Applicant
from tierwise.decision.division import Division
from tierwise.decision.engine import SIZING, Engine
from tierwise.decision.outcome import NO_ROOM, TARGET_UNREACHABLE, Outcome, Refusal
from tierwise.decision.precedence import behind_others
from tierwise.decision.settlement import Settlement
from tierwise.decision.shares import (
    SiteRoom,
    active_replicas,
    joined,
    local_flows,
    local_parts,
    share_name,
    with_shares,
)
from tierwise.decision.site_memory import Limit, Siting
from tierwise.decision.site_problem import SiteMarket, has_clients, site_request
from tierwise.decision.sizing import Option, Outlook, Sizing, SizingRequest
from tierwise.decision.standing import is_established
from tierwise.decision.wishes import NO_WISHES
from tierwise.snapshot.clients import reported_sites
from tierwise.snapshot.cluster import Snapshot
from tierwise.snapshot.services import ServiceView
from tierwise_optimizer import sites
from tierwise_optimizer.plan import Plan
from tierwise_optimizer.problem import Flow, Pattern, Problem, Service

# For each site. A limit that was found beside one split may be too high beside the next.
_MOST_REFUSALS = 3


class Splitter:
    """For one decision. It takes turns with placement until `is_content`."""

    def __init__(
        self, snapshot: Snapshot, engine: Engine, before: Mapping[str, Siting], *, is_steady: bool
    ) -> None:
        self._snapshot, self._engine, self._is_steady = snapshot, engine, is_steady
        self._views = {each.name: each for each in snapshot.services if has_clients(each) and not each.faults}
        self._notes: dict[str, dict[str, str]] = {}
        self._found: dict[str, Division | Refusal] = {}
        self._refusals = dict.fromkeys(self._views, 0)
        self._reviewed: set[str] = set()
        self.sitings: dict[str, Siting] = {}
        market = SiteMarket(snapshot)
        for name, view in self._views.items():
            uid = view.item.metadata.uid
            siting = before[name] if name in before and before[name].uid == uid else Siting(uid)
            offered, self._notes[name] = market.problem(view)
            is_same = offered == siting.offered
            self.sitings[name] = siting if is_same else replace(siting, offered=offered, limits={})

    def __contains__(self, service: str) -> bool:
        return service in self._views

    def application(self, view: ServiceView) -> Applicant | Refusal:
        """For the local share."""
        if view.name not in self._found:
            self._found[view.name] = self._division(view)
        found = self._found[view.name]
        if isinstance(found, Refusal):
            return found
        if not found.used:
            is_late = len(found.unreachable) == len(found.problem.clients) and any(
                each.site for each in found.unreachable
            )
            why = site_wording.shortfall(found, self._notes_on(view.name))
            return Refusal(TARGET_UNREACHABLE if is_late else NO_ROOM, why)
        nothing = (0,) * len(view.tiers)
        local = Option(found.patterns.get(LOCAL, Pattern(nothing, nothing)), None)
        request = site_request(view)
        # A profile gives one time, and no share of requests within another.
        sizing = Sizing(SizingRequest(None, request.target if request.workload else None, None), (local,))
        return Applicant(view, sizing, NO_WISHES, None, self._snapshot.placement.weights)

    def shared(self, problem: Problem) -> Problem:
        divided = {name: each.patterns for name, each in self._divisions().items()}
        return with_shares(problem, divided) if divided else problem

    def with_true_claims(self, plan: Plan) -> Plan:
        """What placement has proven holds only for the splits that it was given."""
        return replace(plan, bound=None, optimal=False, value_bound=None) if self._divisions() else plan

    def is_content(self, whole: Problem, settled: Settlement, *, is_news: bool) -> bool:
        """If not, limits have changed. Only a plan that `is_news` can have found that room has returned."""
        if not self._views:
            return True
        divisions, is_content = self._divisions(), True
        services = {each.name: each for each in whole.services}
        placed = {
            share_name(name, site): each.is_captive(site)
            for name, each in divisions.items()
            for site in each.patterns
        }
        unplaced = {share for share in placed if not settled.planned[share].admitted}
        captives, ahead = [share for share in sorted(unplaced) if placed[share]], settled
        if captives or (is_news and not unplaced):
            ahead, yielding = self._after_yielding(services, settled, captives)
            if yielding:
                settled, unplaced = ahead, yielding
        for name, siting in self.sitings.items():
            shares = divisions[name].patterns if name in divisions else {}
            refused = [site for site in shares if share_name(name, site) in unplaced]
            limits = dict(siting.limits)
            if refused:
                least = tuple(tier.spec.min_replicas for tier in self._views[name].tiers)
                for site in refused:
                    beside = ahead if share_name(name, site) in captives else settled
                    room = self._room(beside, services[name], site, whole.flows)
                    limits[site] = room.limit(shares[site], least, limits.get(site))
                self._refusals[name] += 1
            elif is_news and name not in self._reviewed:
                limits = {
                    site: limit
                    for site, limit in limits.items()
                    if not self._room(settled, services[name], site, whole.flows).has_grown(limit)
                }
            if refused or is_news:
                self._reviewed.add(name)
            if refused or limits != siting.limits:
                is_content = False
                self._try_again(name, limits, settled, refused)
        return is_content

    def completed(self, outcome: Outcome, settled: Settlement) -> Outcome:
        """With the remote shares and the division, which is in force from now on."""
        name, found = outcome.service.name, self._found.get(outcome.service.name)
        if not isinstance(found, Division):
            return outcome
        # A limit on several tiers is one shape of the room, and another might do better.
        is_boxed = self.sitings[name].limits and found.problem.tiers > 1
        told = replace(found, split=replace(found.split, bound=None)) if is_boxed else found
        outcome = replace(outcome, division=told, site_notes=self._notes_on(name))
        if not outcome.admitted:
            return outcome
        generation = outcome.service.item.metadata.generation
        if found.problem == self._limited(name):
            self.sitings[name] = replace(self.sitings[name], placed=found, generation=generation)
        tiers = joined(settled, name, found.patterns)
        return replace(outcome, tiers=tiers, outlook=Outlook(found.prediction, None))

    def _divisions(self) -> dict[str, Division]:
        return {name: each for name, each in self._found.items() if isinstance(each, Division) and each.used}

    def _room(self, settled: Settlement, service: Service, site: str, flows: tuple[Flow, ...]) -> SiteRoom:
        divided = {name: each.patterns for name, each in self._divisions().items()}

        def flows_at(replicas: int) -> tuple[Flow, ...]:
            if site != LOCAL:
                return settled.problem.flows
            part = replicas / max(active_replicas(divided.get(service.name, {})), replicas, 1)
            return local_flows(flows, local_parts(divided) | {service.name: part})

        return SiteRoom(settled, service, site, self._engine, flows_at)

    def _after_yielding(
        self, whole: Mapping[str, Service], settled: Settlement, captives: list[str]
    ) -> tuple[Settlement, set[str]]:
        """`captives` are refused shares with a client that has no other site. No share of that kind yields.

        A service that runs yields to no newcomer.
        """
        claimants = [
            settled.services[name]
            for name, each in whole.items()
            if each.patterns and not (each.valued or name in self or settled.planned[name].admitted)
        ]
        claimants += (settled.services[share] for share in captives)
        is_urgent = any(map(is_established, claimants))
        shares = [
            share_name(name, site)
            for name, division in self._divisions().items()
            if is_urgent or not is_established(whole[name])
            for site in division.patterns
            if not division.is_captive(site)
        ]
        return behind_others(settled, shares, claimants, self._engine)

    def _try_again(
        self, name: str, limits: Mapping[str, Limit], settled: Settlement, refused: list[str]
    ) -> None:
        siting = self.sitings[name]
        # The one in force is no stand-in for the next if it has itself lost its room.
        generation = None if refused and self._found[name] is siting.placed else siting.generation
        self.sitings[name] = replace(siting, limits=limits, generation=generation)
        del self._found[name]
        if refused and self._refusals[name] > _MOST_REFUSALS * len(self._limited(name).sites):
            why = (f"{site}: {settled.planned[share_name(name, site)].reason}" for site in refused)
            self._found[name] = Refusal(NO_ROOM, f"no split was found that has room; {'; '.join(why)}")

    def _limited(self, name: str) -> sites.Problem:
        offered, limits = self.sitings[name].offered, self.sitings[name].limits
        assert offered is not None
        limited = (limits[each.name].on(each) if each.name in limits else each for each in offered.sites)
        return replace(offered, sites=tuple(limited))

    def _alternatives(self, name: str) -> tuple[sites.Site, ...]:
        offered, limits = self.sitings[name].offered, self.sitings[name].limits
        assert offered is not None
        limited = (site for site in offered.sites if site.name in limits)
        return tuple(other for site in limited for other in limits[site.name].alternatives(site))

    def _notes_on(self, name: str) -> dict[str, str]:
        limits = self.sitings[name].limits
        cramped = {site: site_wording.room(self._views[name], each) for site, each in limits.items()}
        return cramped | self._notes[name]

    def _division(self, view: ServiceView) -> Division | Refusal:
        """While it is split anew under an unchanged spec, a service goes on as it is split."""
        siting, problem = self.sitings[view.name], self._limited(view.name)
        if mismatch := site_request(view).mismatch:
            return Refusal("NeedsSimulation", mismatch)
        if siting.placed and siting.placed.problem == problem:
            return siting.placed
        peers = self._snapshot.peer_views
        if new := [each.name for each in problem.sites if each.name in peers and peers[each.name].is_new]:
            found: Division | Refusal = Refusal(SIZING, f"it is left as it is until {new[0]} has answered")
        else:
            steadiness = sites.Steadiness(_in_force(view, siting.placed)) if self._is_steady else None
            found = self._engine.divide(
                replace(problem, steadiness=steadiness), self._alternatives(view.name)
            )
        is_awaited = isinstance(found, Refusal) and found.reason == SIZING
        if is_awaited and siting.placed and siting.generation == view.item.metadata.generation:
            return siting.placed
        return found


def _in_force(view: ServiceView, placed: Division | None) -> sites.Standing | None:
    """By the last decision, or after a restart by the status."""
    if placed:
        return placed.split.standing
    told, tiers = [each for each in reported_sites(view.item) if each.replicas], view.tiers

    def counts(by_tier: Mapping[str, int] | None) -> tuple[int, ...]:
        return tuple((by_tier or {}).get(tier.spec.name, 0) for tier in tiers)

    routes: dict[str, list[tuple[str, float]]] = {}
    for site in told:
        for client, share in (site.shares or {}).items():
            routes.setdefault(client, []).append((site.name, share))
    standing = sites.Standing(
        tuple((each.name, Pattern(counts(each.active), counts(each.passive))) for each in told),
        tuple(sites.Route(client, tuple(shares)) for client, shares in routes.items()),
    )
    return standing if told else None
