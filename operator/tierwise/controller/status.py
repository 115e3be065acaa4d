"""The status of each resource, worked out from a decision."""

from collections import Counter
from collections.abc import Iterator, Mapping

from tierwise.api import kinds, names, placement
from tierwise.api.status import (
    Condition,
    PeerStatus,
    PlacementStatus,
    PolicyStatus,
    PredictionStatus,
    SavingsStatus,
    ServiceStatus,
    Status,
    TierStatus,
)
from tierwise.api.units import format_duration
from tierwise.controller import burst_status
from tierwise.controller.admission_status import admission_findings, offer_status, reported_cost
from tierwise.controller.adopted_affinity import attribute_findings
from tierwise.controller.kept_status import kept_tiers
from tierwise.controller.readiness import PEER_UNREACHABLE, promoted_pods, ready_pods
from tierwise.controller.scaling import is_withheld
from tierwise.controller.site_status import awaits_first_split, site_statuses, sized_finding
from tierwise.controller.tier_memory import with_memory
from tierwise.controller.traffic_status import (
    cluster_traffic,
    network_findings,
    service_traffic,
    traffic_findings,
)
from tierwise.controller.transit_conditions import transit_findings
from tierwise.decision import wording
from tierwise.decision.engine import SIZING
from tierwise.decision.outcome import TURNED_AWAY, Decision, Outcome, Refusal
from tierwise.decision.site_problem import has_clients
from tierwise.snapshot.objects import Item
from tierwise.snapshot.peers import PeerView
from tierwise.snapshot.rollouts import stalled_revision

SUSPENDED = "Suspended"
OBSERVE_ONLY = "ObserveOnly"
_UNKNOWN = (SUSPENDED, OBSERVE_ONLY, PEER_UNREACHABLE)
_LONGEST_MESSAGE = 4096


def statuses(
    decision: Decision,
    obstacles: Mapping[str, Refusal | None],
    *,
    observing: bool = False,
    unheld: Mapping[str, str] | None = None,
) -> Iterator[tuple[Item, Status]]:
    """`obstacles` says, by service, why it is not Ready. Services that it leaves out get none.

    `unheld` says why its placeholders are refused.
    """
    objects = decision.snapshot.objects
    for outcome in decision.outcomes:
        if outcome.service.name in obstacles and not (
            burst_status.awaits_first_answer(outcome, decision.snapshot) or awaits_first_split(outcome)
        ):
            name = outcome.service.name
            yield (
                outcome.service.item,
                _service_status(outcome, obstacles[name], decision, (unheld or {}).get(name)),
            )
    users = Counter(
        (service.item.metadata.namespace, service.spec.policy_ref.name)
        for service in decision.snapshot.services
        if service.spec and service.spec.policy_ref
    )
    for item in objects.items(kinds.REPLICATION_POLICY):
        yield (
            item,
            PolicyStatus(conditions=[_validity(item, "Services may refer to it")], services=users[item.key]),
        )
    for item in objects.items(kinds.FEDERATION_PEER):
        view = decision.snapshot.peer_views.get(item.metadata.name)
        if not (view and view.is_new):
            yield item, _peer_status(item, view, decision)
    if settings := objects.get(kinds.CLUSTER_PLACEMENT, "", placement.NAME):
        yield settings, _placement_status(decision, observing=observing)


def _condition(kind: str, holds: bool | None, reason: str, message: str) -> Condition:
    return Condition(
        type=kind,
        status="Unknown" if holds is None else "True" if holds else "False",
        reason=reason,
        message=message[:_LONGEST_MESSAGE],
    )


def _validity(item: Item, message: str) -> Condition:
    if item.faults:
        return _condition("Ready", False, item.faults[0].reason, "; ".join(map(str, item.faults)))
    return _condition("Ready", True, "Valid", message)


def _peer_status(item: Item, view: PeerView | None, decision: Decision) -> PeerStatus:
    replicas, cost = decision.burst_to(item.metadata.name)
    ready = _validity(item, "Replicas may be marked for it")
    if view is None:
        return PeerStatus(conditions=[ready], replicas=replicas, hourly_cost=_rounded(cost))
    return PeerStatus(
        conditions=[ready if item.faults else _condition(*burst_status.peer_finding(item, view))],
        replicas=replicas,
        hourly_cost=_rounded(cost),
        ready_replicas=sum(
            each.serving for key, each in view.outposts.items() if not names.is_held_tier(key.tier)
        ),
        namespaces=sorted(view.namespaces) or None,
        unavailable_since=view.since or None,
    )


def _service_status(
    outcome: Outcome, obstacle: Refusal | None, decision: Decision, unheld: str | None
) -> ServiceStatus:
    _, marked = burst_status.started_and_marked(outcome)
    running = "Every planned pod is Ready" + (", but those marked for peers do not run" if marked else "")
    conditions = [
        _condition("Ready", None if obstacle.reason in _UNKNOWN else False, obstacle.reason, obstacle.message)
        if obstacle
        else _condition("Ready", True, "Running", running),
        *_decision_conditions(outcome),
        *(_condition(*finding) for finding in transit_findings(outcome)),
        *(_condition(*finding) for finding in (*attribute_findings(outcome), *traffic_findings(outcome))),
        *(_condition(*finding) for finding in burst_status.burst_findings(outcome, decision)),
        *(_condition(*finding) for finding in admission_findings(outcome, decision.snapshot.objects, unheld)),
    ]
    held, omitted = {each.name: each for each in outcome.held}, outcome.omitted
    tiers = [
        TierStatus(
            name=plan.name,
            deployment=tier.active.deployment_name,
            service=None if tier.active.adopted else tier.active.deployment_name,
            active=sorted(plan.active),
            passive=sorted(plan.passive),
            burst=dict(plan.burst) or None,
            held=sorted(held[plan.name].nodes) or None if held else None,
            held_on_peers=dict(held[plan.name].peers) or None if held else None,
            omitted=plan.name in omitted or None,
            ready_active=ready_pods(tier.active),
            ready_passive=ready_pods(tier.passive),
            promoted=promoted_pods(tier) or None,
            withheld=1 if outcome.admitted and is_withheld(tier.active, plan) else None,
            stalled_revision=stalled_revision(outcome.service.item, tier.active),
        )
        for tier, plan in outcome.placed_tiers()
    ] or kept_tiers(outcome.service.item, decision.snapshot.objects)
    if not tiers:
        return ServiceStatus(conditions=conditions)
    item, snapshot = outcome.service.item, decision.snapshot
    if snapshot.peer_views:
        tiers = [
            tier.model_copy(update={"peers": burst_status.outpost_statuses(item, tier.name, snapshot)})
            for tier in tiers
        ]
    tiers = with_memory(outcome, tiers)
    outposts = [each for tier in tiers for each in (tier.peers or {}).values()]
    chance = outcome.promise.probability if outcome.promise else None
    return ServiceStatus(
        conditions=conditions,
        active=sum(len(tier.active) for tier in tiers),
        passive=sum(len(tier.passive) for tier in tiers),
        burst=outcome.burst().total(),
        ready_burst=sum(each.ready for each in outposts if not each.stale) if outposts else None,
        tiers=tiers,
        sites=site_statuses(outcome, snapshot.objects),
        prediction=_prediction(outcome),
        held=sum(each.count for each in outcome.held) if held else None,
        held_probability_percent=None if chance is None else round(100 * chance, 2),
        hourly_cost=reported_cost(outcome, decision),
        gain=None if outcome.gain is None else _rounded(outcome.gain),
        offer=offer_status(outcome),
        traffic=service_traffic(outcome),
    )


def _decision_conditions(outcome: Outcome) -> Iterator[Condition]:
    refusal = outcome.refusal
    if refusal and refusal.reason not in TURNED_AWAY:
        holds = None if refusal.reason in (SIZING, SUSPENDED) else False
        yield _condition("Sized", holds, refusal.reason, refusal.message)
        yield _condition("Admitted", holds, refusal.reason, refusal.message)
        return
    if has_clients(outcome.service):
        yield _condition(*sized_finding(outcome))
    else:
        yield _sized(outcome)
    if refusal:
        yield _condition("Admitted", False, refusal.reason, refusal.message)
    else:
        yield _condition("Admitted", True, "Placed", wording.placement(outcome))


def _sized(outcome: Outcome) -> Condition:
    assert outcome.sizing is not None
    request, options = outcome.sizing.request, outcome.sizing.options
    if outcome.sizing.capped:
        message = (
            f"The measured demand has outgrown maxReplicas, so it runs at the cap: {outcome.sizing.capped}"
        )
        return _condition("Sized", False, "ReplicaCapReached", message)
    if request.target and not any(option.meets_target for option in options):
        return _condition(
            "Sized",
            False,
            "TargetMissed",
            f"None of the given patterns meets the target. {wording.sizing(outcome)}",
        )
    return _condition(
        "Sized", True, "TargetMet" if request.target else "PatternsGiven", wording.sizing(outcome)
    )


def _prediction(outcome: Outcome) -> PredictionStatus | None:
    if outcome.outlook is None or outcome.sizing is None:
        return None
    prediction, percentile_s = outcome.outlook.prediction, outcome.outlook.percentile_s
    mean_s = prediction.mean_response_time_s
    return PredictionStatus(
        within_target=_rounded(prediction.within_target) if outcome.sizing.request.target else None,
        blocking=_rounded(prediction.blocking),
        mean_response_time=None if mean_s is None else format_duration(mean_s),
        percentile_response_time=None if percentile_s is None else format_duration(percentile_s),
    )


def _placement_status(decision: Decision, *, observing: bool) -> PlacementStatus:
    plan, faults = decision.plan, decision.snapshot.faults
    admitted = sum(outcome.admitted for outcome in decision.outcomes)
    if faults:
        ready = _condition("Ready", False, faults[0].reason, "; ".join(map(str, faults)))
    elif observing:
        ready = _condition("Ready", True, OBSERVE_ONLY, wording.savings(decision))
    else:
        ready = _condition("Ready", True, "Planned", "The plan is current")
    return PlacementStatus(
        conditions=[ready, *(_condition(*finding) for finding in network_findings(decision))],
        nodes=len(decision.nodes_used()),
        node_cost=_rounded(plan.node_cost),
        burst_cost=_rounded(plan.burst_cost),
        bound=None if plan.bound is None else _rounded(plan.bound),
        net_value=None if plan.net_value is None else _rounded(plan.net_value),
        admitted=admitted,
        refused=len(decision.outcomes) - admitted,
        traffic=cluster_traffic(decision),
        savings=SavingsStatus(
            current_cost=_rounded(decision.current_cost()),
            current_traffic_cost=_rounded(decision.current_traffic_cost) if decision.problem.flows else None,
            hourly=_rounded(round(decision.savings(), 9)),
            moves=plan.moves,
        )
        if observing
        else None,
    )


def _rounded(value: float) -> float:
    return float(f"{value:.9g}")
