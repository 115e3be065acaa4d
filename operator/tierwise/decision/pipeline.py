"""Size, place, check."""

from dataclasses import replace

from tierwise.decision.engine import Engine
from tierwise.decision.formulation import Experience, Formulation
from tierwise.decision.outcome import Decision, Outcome, Refusal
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


def _still_serves(previous: Decision, problem: Problem) -> bool:
    """Pods that start, stop and are replaced as planned are no reason to search again."""
    if problem == previous.problem:
        return True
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
    current = {view.name: _current_pattern(view) for view in snapshot.services if problem.keep_running}
    held = {
        service.name
        for service in problem.services
        if len(service.patterns) > 1 and current.get(service.name) in service.patterns
    }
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


def _current_pattern(service: ServiceView) -> Pattern:
    return Pattern(
        tuple(tier.active.wanted_replicas for tier in service.tiers),
        tuple(tier.passive.wanted_replicas for tier in service.tiers),
    )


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
    pattern = Pattern(
        tuple(len(tier.active) + sum(tier.burst.values()) for tier in tiers),
        tuple(len(tier.passive) for tier in tiers),
    )
    return Outcome(service, tiers, None, sized, engine.outlook(sized.request, pattern))


def _exclusions(service: ServiceView, formulation: Formulation) -> list[str]:
    tiers_by_cause: dict[str, list[str]] = {}
    for tier in service.tiers:
        if cause := formulation.eligibility[tier.active.group].exclusions():
            tiers_by_cause.setdefault(cause, []).append(tier.spec.name)
    return [f"nodes ruled out for {', '.join(tiers)}: {cause}" for cause, tiers in tiers_by_cause.items()]
