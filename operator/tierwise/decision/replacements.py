"""Successors of lost pods that no link limit may hold up.

A successor takes over traffic that flows in any case. If the limits leave it no place, it gets the one that
passes them least, and the search takes it for a replica that runs there. A replica that is only marked for a
peer never runs, so it is its own successor in every plan.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

from tierwise.decision.applicant import Applicant
from tierwise.decision.engine import Engine
from tierwise.decision.settlement import Settlement, planned_for, tier_as_planned, with_services
from tierwise.decision.standing import as_it_runs, nearest, pattern_of, running_tiers, terms_by_pattern
from tierwise.decision.traffic import services_of
from tierwise.snapshot.conditions import reported_condition
from tierwise.snapshot.marks import Cause
from tierwise.snapshot.rollouts import reported_tier
from tierwise.snapshot.services import ServiceView
from tierwise.snapshot.tiers import TierView
from tierwise_optimizer.plan import Link, Plan, ServicePlan
from tierwise_optimizer.problem import Problem, Service, Terms, Tier


def with_replacements(problem: Problem, applicants: Mapping[str, Applicant], engine: Engine) -> Problem:
    if not (problem.keep_running and problem.flows) or _unlimited(problem) == problem:
        return problem
    talking = services_of(problem.flows) & applicants.keys()
    short = [
        found
        for each in problem.services
        if each.name in talking and (found := _restored(each, applicants[each.name].view))
    ]
    if not short:
        return problem
    confined = [_on_its_side(each, applicants[each.name].view) for each in short] if problem.peers else short
    problem, is_done = _with_successors(problem, confined, engine)
    if is_done or confined == short:
        return problem
    tiers = {each.name: each.tiers for each in problem.services}
    return _with_successors(problem, [replace(each, tiers=tiers[each.name]) for each in short], engine)[0]


def _with_successors(problem: Problem, short: list[Service], engine: Engine) -> tuple[Problem, bool]:
    """With whether all of them have a place."""

    def attempt(limits: Problem) -> Plan:
        staying = (Service(each.name, each.tiers, ()) for each in problem.services)
        return engine.probe(with_services(replace(limits, services=tuple(staying)), *short))

    def refused(plan: Plan) -> list[ServicePlan]:
        return [planned for each in short if not (planned := planned_for(plan, each.name)).admitted]

    if not (blocked := refused(strict := attempt(problem))):
        return problem, True
    lacking = sum((Counter(each.lacking) for each in blocked), Counter[Link]())
    plan = attempt(_eased(problem, lacking)) if lacking else strict
    plan = attempt(_unlimited(problem)) if refused(plan) else plan
    if len(refused(plan)) >= len(blocked):
        return problem, False
    services = {each.name: each for each in problem.services}
    placed = with_services(problem, *(_placed(services[each.name], each, plan) for each in short))
    return replace(placed, peers=Settlement(problem, plan).frozen.peers), not refused(plan)


def _restored(service: Service, view: ServiceView) -> Service | None:
    """With the one pattern in which it has back the active replicas that it has lost."""
    if not (running_tiers(service) or reported_condition(view.item, "Admitted").get("status") == "True"):
        return None
    now = pattern_of(as_it_runs(service))
    had = replace(now, active=tuple(map(partial(_had, view), view.tiers, service.tiers, now.active)))
    # Beyond its pattern, the solver might keep a successor and drop a pod.
    most = nearest(service.patterns, had) or now
    wanted = replace(now, active=tuple(map(max, now.active, map(min, had.active, most.active))))
    if wanted == now:
        return None
    terms = Terms(slack=terms_by_pattern(service)[most].slack)
    return Service(service.name, service.tiers, (wanted,), (terms,), cost_cap=service.cost_cap)


def _had(view: ServiceView, seen: TierView, tier: Tier, now: int) -> int:
    """A move of our own choosing is called off instead. Only the status knows of marks for a peer."""
    role, told = seen.active, reported_tier(view.item, tier.name)
    chosen = sum(each.cause in (Cause.REPACKING, Cause.RULE) for each in role.transit.departing)
    lost_here = role.settled_replicas - chosen - len(tier.active.running)
    abroad = _assigned_abroad(view, tier)
    return max(now, now + lost_here, len(told.get("active") or ()) - chosen + abroad if abroad else 0)


def _assigned_abroad(view: ServiceView, tier: Tier) -> int:
    """The local share of a service with clients may not burst, and has no part in those of other sites."""
    return sum((reported_tier(view.item, tier.name).get("burst") or {}).values()) if tier.may_burst else 0


def _on_its_side(service: Service, view: ServiceView) -> Service:
    """At the first try a tier does not begin to burst, and one that has lost nothing here takes no node."""

    def confined(tier: Tier) -> Tier:
        if not _assigned_abroad(view, tier):
            return replace(tier, may_burst=False)
        is_whole = len(tier.active.running) >= len(reported_tier(view.item, tier.name).get("active") or ())
        return replace(tier, active=replace(tier.active, eligible=frozenset())) if is_whole else tier

    return replace(service, tiers=tuple(map(confined, service.tiers)))


def _placed(service: Service, restored: Service, plan: Plan) -> Service:
    """Without any that the plan brings home from a peer, or takes to another."""

    def tiers() -> Iterator[Tier]:
        planned, counts = planned_for(plan, service.name), restored.patterns[0].active
        for tier, now, then, wanted in zip(
            service.tiers, as_it_runs(service), planned.tiers, counts, strict=True
        ):
            missing = wanted - len(now.active) - sum(now.burst.values())
            nodes = sorted((Counter(then.active) - Counter(now.active)).elements())[:missing]
            peers = sorted((Counter(then.burst) - Counter(now.burst)).elements())[: missing - len(nodes)]
            active, burst = tuple(sorted((*now.active, *nodes))), Counter(now.burst) + Counter(peers)
            yield tier_as_planned(tier, replace(now, active=active, burst=burst))

    return replace(service, tiers=tuple(tiers()))


def _eased(problem: Problem, lacking: Mapping[Link, float]) -> Problem:
    more: dict[tuple[str | None, str], float] = {}
    for link, bits in lacking.items():
        key = link.level, "" if link.level else link.path[0]
        more[key] = max(more.get(key, 0.0), bits + 1)
    return replace(
        problem,
        nodes=tuple(replace(n, bandwidth=n.bandwidth + more.get((None, n.name), 0)) for n in problem.nodes),
        levels=tuple(replace(n, uplink=n.uplink + more.get((n.name, ""), 0)) for n in problem.levels),
    )


def _unlimited(problem: Problem) -> Problem:
    return replace(
        problem,
        nodes=tuple(replace(node, bandwidth=math.inf) for node in problem.nodes),
        levels=tuple(replace(level, uplink=math.inf) for level in problem.levels),
    )
