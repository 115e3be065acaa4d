"""Successors of lost pods that no link limit may hold up.

A successor takes over traffic that flows in any case. If the limits leave it no place, it gets the one that
passes them least, and the search takes it for a replica that runs there.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

from tierwise.decision.applicant import Applicant
from tierwise.decision.engine import Engine
from tierwise.decision.settlement import planned_for, with_services
from tierwise.decision.standing import as_it_runs, nearest, pattern_of, running_tiers
from tierwise.decision.traffic import services_of
from tierwise.snapshot.conditions import reported_condition
from tierwise.snapshot.marks import Cause
from tierwise.snapshot.services import ServiceView
from tierwise.snapshot.tiers import RoleView
from tierwise_optimizer.plan import Link, Plan, ServicePlan
from tierwise_optimizer.problem import Problem, Service, Tier


def with_replacements(problem: Problem, applicants: Mapping[str, Applicant], engine: Engine) -> Problem:
    if not (problem.keep_running and problem.flows) or (unlimited := _unlimited(problem)) == problem:
        return problem
    talking = services_of(problem.flows) & applicants.keys()
    short = [
        found
        for each in problem.services
        if each.name in talking and (found := _restored(each, applicants[each.name].view))
    ]

    def attempt(limits: Problem) -> Plan:
        staying = (Service(each.name, each.tiers, ()) for each in problem.services)
        return engine.probe(with_services(replace(limits, services=tuple(staying)), *short))

    def refused(plan: Plan) -> list[ServicePlan]:
        return [planned for each in short if not (planned := planned_for(plan, each.name)).admitted]

    if not (short and (blocked := refused(strict := attempt(problem)))):
        return problem
    lacking = sum((Counter(each.lacking) for each in blocked), Counter[Link]())
    plan = attempt(_eased(problem, lacking)) if lacking else strict
    plan = attempt(unlimited) if refused(plan) else plan
    if len(refused(plan)) >= len(blocked):
        return problem
    services = {each.name: each for each in problem.services}
    return with_services(problem, *(_placed(services[each.name], each, plan) for each in short))


def _restored(service: Service, view: ServiceView) -> Service | None:
    """With the one pattern in which it has back, on nodes, the active replicas that it has lost."""
    if not (running_tiers(service) or reported_condition(view.item, "Admitted").get("status") == "True"):
        return None
    now = pattern_of(as_it_runs(service))
    lost = [
        max(_due(seen.active) - len(tier.active.running), 0)
        for seen, tier in zip(view.tiers, service.tiers, strict=True)
    ]
    had = replace(now, active=tuple(map(int.__add__, now.active, lost)))
    # Beyond its pattern, the solver might keep a successor and drop a pod.
    most = (nearest(service.patterns, had) or now).active
    wanted = replace(now, active=tuple(map(max, now.active, map(min, had.active, most))))
    tiers = tuple(replace(tier, may_burst=False) for tier in service.tiers)
    return Service(service.name, tiers, (wanted,), cost_cap=service.cost_cap) if wanted != now else None


def _due(role: RoleView) -> int:
    """A move of our own choosing is called off instead."""
    chosen = (each for each in role.transit.departing if each.cause in (Cause.REPACKING, Cause.RULE))
    return role.settled_replicas - sum(1 for _ in chosen)


def _placed(service: Service, restored: Service, plan: Plan) -> Service:
    """Without any that the plan brings home from a peer."""

    def tiers() -> Iterator[Tier]:
        now, planned = pattern_of(as_it_runs(service)), planned_for(plan, service.name)
        for tier, where, had, wanted in zip(
            service.tiers, planned.tiers, now.active, restored.patterns[0].active, strict=True
        ):
            new = sorted((Counter(where.active) - Counter(tier.active.running)).elements())[: wanted - had]
            yield replace(
                tier, active=replace(tier.active, running=tuple(sorted((*tier.active.running, *new))))
            )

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
