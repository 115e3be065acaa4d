"""Size, place, check."""

from dataclasses import replace

from tierwise.decision.engine import SIZING, Engine
from tierwise.decision.formulation import Experience, Formulation
from tierwise.decision.outcome import Decision, Outcome, Refusal, pattern_of
from tierwise.decision.sizing import Sizing, sizing_request
from tierwise.snapshot.cluster import Snapshot
from tierwise.snapshot.services import ServiceView
from tierwise_optimizer.checker import check
from tierwise_optimizer.plan import Plan, ServicePlan
from tierwise_optimizer.problem import Pattern, Problem

TARGET_UNREACHABLE = "TargetUnreachable"
NO_ROOM = "NoRoom"


class InvalidPlanError(RuntimeError):
    """The search gave a plan that the checker refuses. Nothing may act on it."""


def decide(
    snapshot: Snapshot,
    engine: Engine,
    *,
    keep_running: bool = False,
    move_cost: float = 0.0,
    experience: Experience | None = None,
    previous: Decision | None = None,
) -> Decision:
    sized = {service.name: size_service(service, engine) for service in snapshot.services}
    if previous:
        sized |= _last_sizings(previous, snapshot, sized)
    patterns = {name: each.usable for name, each in sized.items() if isinstance(each, Sizing)}
    formulation = Formulation(snapshot, patterns, experience or Experience(), keep_running=keep_running)
    problem = replace(formulation.problem, move_cost=move_cost)
    reusable = previous is not None and _still_serves(previous, problem)
    plan = previous.plan if previous and reusable else _search(snapshot, problem, engine)
    planned = {service.name: service for service in plan.services}
    outcomes = tuple(
        _outcome(service, sized[service.name], planned.get(service.name), formulation, engine)
        for service in snapshot.services
    )
    return Decision(snapshot, problem, plan, outcomes, searched=not reusable)


def size_service(service: ServiceView, engine: Engine) -> Sizing | Refusal:
    if service.faults:
        own = service.item.fault("", "").subject
        texts = (
            str(replace(fault, source="", subject="" if fault.subject == own else fault.subject))
            for fault in service.faults
        )
        return Refusal(service.faults[0].reason, "; ".join(texts))
    return engine.size(sizing_request(service))


def _last_sizings(
    previous: Decision, snapshot: Snapshot, sized: dict[str, Sizing | Refusal]
) -> dict[str, Sizing]:
    """While it is sized anew under an unchanged spec, a service goes on at the size that it has."""
    awaited = {
        service.name: (service.item.metadata.uid, service.item.metadata.generation)
        for service in snapshot.services
        if isinstance(answer := sized[service.name], Refusal) and answer.reason == SIZING
    }
    return {
        each.service.name: each.sizing
        for each in (previous.outcomes if awaited else ())
        if each.sizing
        and awaited.get(each.service.name)
        == (each.service.item.metadata.uid, each.service.item.metadata.generation)
    }


def _still_serves(previous: Decision, problem: Problem) -> bool:
    """Pods that start, stop and are replaced as planned are no reason to search again."""
    if problem == previous.problem:
        return True
    if not problem.keep_running:
        return False
    if _without_running(problem) != _without_running(previous.problem) or check(problem, previous.plan):
        return False
    # What was refused or burst may fit now that pods have gone.
    return all(
        _is_local(planned) or not service.patterns
        for service, planned in zip(problem.services, previous.plan.services, strict=True)
    )


def _without_running(problem: Problem) -> Problem:
    services = tuple(
        replace(
            service,
            tiers=tuple(
                replace(
                    tier, active=replace(tier.active, running=()), passive=replace(tier.passive, running=())
                )
                for tier in service.tiers
            ),
        )
        for service in problem.services
    )
    return replace(problem, services=services)


def _search(snapshot: Snapshot, problem: Problem, engine: Engine) -> Plan:
    """A change of pattern stops healthy pods, so a service keeps the one it has while that finds room."""
    views = {view.name: view for view in snapshot.services}
    current = {
        service.name: pattern
        for service in problem.services
        if problem.keep_running
        and len(service.patterns) > 1
        and (pattern := _current_pattern(views[service.name], service.patterns))
    }
    held = set(current)
    while True:
        services = (
            replace(each, patterns=(current[each.name],)) if each.name in held else each
            for each in problem.services
        )
        plan = engine.solve(replace(problem, services=tuple(services)))
        if faults := check(problem, plan):
            raise InvalidPlanError("; ".join(faults[:5]))
        cramped = {
            service.name for service in plan.services if service.name in held and not _is_local(service)
        }
        if not cramped:
            return plan
        held -= cramped


def _current_pattern(service: ServiceView, allowed: tuple[Pattern, ...]) -> Pattern | None:
    """That of its Deployments or, while their counts are in transit, the one that was last reported."""
    tiers, status = service.tiers, service.item.raw.get("status") or {}
    deployed = Pattern(
        tuple(tier.active.settled_replicas for tier in tiers),
        tuple(tier.passive.settled_replicas for tier in tiers),
    )
    if deployed in allowed:
        return deployed
    told = status.get("tiers") or ()
    reported = Pattern(
        tuple(len(tier.get("active", ())) for tier in told),
        tuple(len(tier.get("passive", ())) for tier in told),
    )
    return reported if reported in allowed else None


def _is_local(service: ServicePlan) -> bool:
    return service.admitted and not any(tier.burst for tier in service.tiers)


def _outcome(
    service: ServiceView,
    sized: Sizing | Refusal,
    planned: ServicePlan | None,
    formulation: Formulation,
    engine: Engine,
) -> Outcome:
    tiers = planned.tiers if planned else ()
    if isinstance(sized, Refusal):
        return Outcome(service, tiers, sized)
    if sized.shortfall:
        return Outcome(service, tiers, Refusal(TARGET_UNREACHABLE, sized.shortfall), sized)
    assert planned is not None
    if not planned.admitted:
        message = "; ".join([planned.reason or "it does not fit", *_exclusions(service, formulation)])
        return Outcome(service, tiers, Refusal(NO_ROOM, message), sized)
    return Outcome(service, tiers, None, sized, engine.outlook(sized.request, pattern_of(tiers)))


def _exclusions(service: ServiceView, formulation: Formulation) -> list[str]:
    tiers_by_cause: dict[str, list[str]] = {}
    for tier in service.tiers:
        if cause := formulation.eligibility[tier.active.group].exclusions():
            tiers_by_cause.setdefault(cause, []).append(tier.spec.name)
    return [f"nodes ruled out for {', '.join(tiers)}: {cause}" for cause, tiers in tiers_by_cause.items()]
