"""Why a service that could be sized is not admitted."""

from collections.abc import Iterator
from operator import mul

from tierwise.decision.formulation import Formulation
from tierwise.decision.outcome import COST_CAP_EXCEEDED, DISPLACED, NO_ROOM, UNPROFITABLE, Refusal
from tierwise.decision.standing import running_tiers
from tierwise.snapshot.services import ServiceView
from tierwise_optimizer.checker import burst_price
from tierwise_optimizer.plan import ServicePlan
from tierwise_optimizer.problem import Peer, Service


def refusal_of(
    view: ServiceView,
    service: Service,
    planned: ServicePlan,
    formulation: Formulation,
    *,
    was_displaced: bool,
) -> Refusal:
    if planned.displaced:
        return Refusal(DISPLACED, f"it allows displacement, and {planned.reason}")
    least = least_cost(service, formulation.problem.peers)
    if planned.unprofitable:
        refusal = Refusal(UNPROFITABLE, planned.reason or "it would cost more than it gains")
    elif least > service.cost_cap:
        cap = view.spec.max_hourly_cost if view.spec else None
        refusal = Refusal(
            COST_CAP_EXCEEDED, f"it costs at least {least:.4g} an hour, and its maxHourlyCost is {cap:g}"
        )
    else:
        causes = [planned.reason or "it does not fit", *_exclusions(view, formulation)]
        if any(nodes and group.service != view.name for group, nodes in formulation.placeheld.items()):
            causes.append("room that other services hold counts as taken")
        refusal = Refusal(NO_ROOM, "; ".join([*formulation.service_rules.unknown_scopes(view), *causes]))
    if was_displaced and not running_tiers(service):
        return Refusal(DISPLACED, f"it was displaced, and comes back when it can: {refusal.message}")
    return refusal


def least_cost(service: Service, peers: tuple[Peer, ...]) -> float:
    """Were there room everywhere."""
    actives = [
        min(
            [tier.active.charge, *(burst_price(peer, tier.active.demand) for peer in peers if tier.may_burst)]
        )
        for tier in service.tiers
    ]
    charges = (*actives, *(tier.passive.charge for tier in service.tiers))
    return min(
        (sum(map(mul, charges, each.active + each.passive)) for each in service.patterns),
        default=0.0,
    )


def _exclusions(service: ServiceView, formulation: Formulation) -> Iterator[str]:
    nodes: dict[str, list[str]] = {}
    peers: dict[tuple[str, str], list[str]] = {}
    for tier in service.tiers:
        if cause := formulation.eligibility[tier.active.group].exclusions():
            nodes.setdefault(cause, []).append(tier.spec.name)
        for excluded in sorted(formulation.peers.exclusions(service, tier).items()):
            peers.setdefault(excluded, []).append(tier.spec.name)
    yield from (f"nodes ruled out for {', '.join(tiers)}: {cause}" for cause, tiers in nodes.items())
    for (peer, cause), tiers in peers.items():
        yield f"peer {peer} is ruled out for {', '.join(tiers)}: {cause}"
