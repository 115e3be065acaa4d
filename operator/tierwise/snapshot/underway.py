"""A snapshot with what is under way in each Deployment. Only the operator needs that."""

from collections.abc import Collection
from dataclasses import replace

from tierwise.snapshot.budgets import Budgets
from tierwise.snapshot.cluster import Snapshot
from tierwise.snapshot.departures import Departures
from tierwise.snapshot.rollouts import squeeze
from tierwise.snapshot.services import ServiceView
from tierwise.snapshot.tiers import TierView
from tierwise.snapshot.transit import Transit


def with_transit(snapshot: Snapshot, silent: Collection[str]) -> Snapshot:
    """Nothing is under way for a service that is left as it is."""
    budgets = Budgets(snapshot.objects)
    departures = Departures(snapshot.objects, budgets, silent)

    def updated(service: ServiceView, tier: TierView) -> TierView:
        if service.faults:
            return _with(tier, Transit(), Transit())
        active, passive = (departures.transit(role, service.item) for role in tier.roles)
        tier = _with(tier, active, passive)
        cramped = None if active.departing else squeeze(service.item, tier, snapshot.objects, budgets)
        return _with(tier, replace(active, squeeze=cramped), passive) if cramped else tier

    services = (
        replace(service, tiers=tuple(updated(service, tier) for tier in service.tiers))
        for service in snapshot.services
    )
    return replace(snapshot, services=tuple(services))


def _with(tier: TierView, active: Transit, passive: Transit) -> TierView:
    if tier.active.transit == active == tier.passive.transit == passive:
        return tier
    return replace(
        tier, active=replace(tier.active, transit=active), passive=replace(tier.passive, transit=passive)
    )
