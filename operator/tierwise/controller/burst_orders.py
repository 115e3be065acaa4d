"""A decision, as orders for each peer."""

from collections import defaultdict
from collections.abc import Iterator

from tierwise.api import names
from tierwise.api.builtin import Workload
from tierwise.controller.backends import site_services
from tierwise.controller.burst_workloads import remote_deployment, remote_placeholders, remote_services
from tierwise.controller.parting import awaiting_successors
from tierwise.controller.readiness import is_serving
from tierwise.controller.scaling import is_stopped, remote_counts
from tierwise.decision.outcome import Decision, Outcome
from tierwise.federation.orders import Orders, ServiceOrder, TierOrder
from tierwise.snapshot.entrances import Entrances
from tierwise.snapshot.outposts import service_key
from tierwise.snapshot.tiers import TierView
from tierwise_optimizer.plan import TierPlan


def burst_orders(decision: Decision, reserve_image: str) -> dict[str, Orders]:
    snapshot, orders = decision.snapshot, {}
    entrances = Entrances(snapshot.objects)
    resources = {each.metadata.name: each for each in snapshot.peers}
    for peer, view in snapshot.peer_views.items():
        resource = resources.get(peer)
        present = {(key.namespace, key.service) for key in view.outposts}
        namespaces: dict[str, dict[str, ServiceOrder]] = defaultdict(dict)
        for outcome in decision.outcomes:
            namespace, label = key = service_key(*outcome.service.item.key)
            is_sent = any(peer in plan.burst for plan in outcome.tiers) or any(
                peer in each.peers for each in outcome.held
            )
            if key in present or is_sent or not outcome.admitted:
                held = dict(_held_orders(outcome, peer, reserve_image))
                is_open = bool(
                    resource
                    and resource.spec.is_open_to(namespace)
                    and not resource.metadata.deletion_timestamp
                )
                namespaces[namespace][label] = _service_order(outcome, peer, entrances, held, is_open=is_open)
        for service in (
            awaiting_successors(snapshot.objects, resource.spec.start_s) if resource and present else ()
        ):
            namespace, label = service_key(*service.key)
            namespaces[namespace][label] = ServiceOrder(keeps_others=True)
        orders[peer] = Orders(view.epoch, dict(namespaces))
    return orders


def _service_order(
    outcome: Outcome, peer: str, entrances: Entrances, held: dict[str, TierOrder], *, is_open: bool
) -> ServiceOrder:
    """A service that is refused is left as it is. A former tier stays until the present ones serve.

    A peer that may not be used is sent no more trials and no more Secrets.
    """
    tiers = {
        plan.name: _tier_order(outcome, tier, plan, peer, entrances)
        for tier, plan in outcome.placed_tiers()
        if peer in tier.active.abroad.started(plan.burst)
        or tier.active.abroad.on(peer).replicas
        or (peer in tier.active.abroad.outposts and is_open and tier.may_burst)
    }
    spec = outcome.service.item.raw.get("spec") or {}
    return ServiceOrder(
        tiers | held,
        keeps_others=not (is_serving(outcome) if outcome.admitted else is_stopped(outcome)),
        is_frozen=bool(spec.get("suspend")),
        copies_secrets=is_open and bool(spec.get("copySecrets")),
    )


def _tier_order(
    outcome: Outcome, tier: TierView, plan: TierPlan, peer: str, entrances: Entrances
) -> TierOrder:
    abroad, services = tier.active.abroad, remote_services(tier, entrances)
    services += site_services(outcome.service, tier, peer, services)
    return TierOrder(
        remote_counts(tier.active, plan).get(peer, 0)
        if outcome.admitted
        else 0
        if is_stopped(outcome)
        else None,
        outcome.admitted and peer in abroad.started(plan.burst),
        remote_deployment(outcome.service, tier, services, exists=bool(abroad.on(peer).replicas)),
        services,
        _may_dip(tier, plan),
    )


def _held_orders(outcome: Outcome, peer: str, image: str) -> Iterator[tuple[str, TierOrder]]:
    for tier, held in zip(outcome.service.tiers, outcome.held, strict=False):
        count = tier.active.abroad.started(held.peers).get(peer, 0)
        if outcome.admitted and (count or peer in tier.active.abroad.held):
            manifest = remote_placeholders(outcome.service, tier, image)
            yield names.held_tier(held.name), TierOrder(count, bool(count), manifest, ())


def _may_dip(tier: TierView, plan: TierPlan) -> bool:
    """As at home: not the tier's only pod, and not against its strategy."""
    deployment = tier.active.deployment
    strategy = deployment.parsed(Workload).spec.strategy if deployment else None
    is_forbidden = strategy is not None and strategy.rolling_update.max_unavailable in (0, "0%")
    return len(plan.active) + sum(tier.active.abroad.started(plan.burst).values()) > 1 and not is_forbidden
