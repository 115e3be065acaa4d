"""What a tier's status keeps for later rounds and leaders, because its pods would no longer show it."""

from tierwise.api.model import Json
from tierwise.api.status import RaisedStatus, TierStatus
from tierwise.controller.scaling import counts, needed_count
from tierwise.decision.outcome import Outcome
from tierwise.snapshot.rollouts import reported_tier
from tierwise.snapshot.tiers import TierView
from tierwise_optimizer.plan import TierPlan


def reached(reported: Json) -> int:
    """How many of a tier's pods have served at once, by its status."""
    abroad = sum(each.get("ready", 0) for each in reported.get("peers", {}).values())
    here = reported.get("readyActive", 0) + len(reported.get("promoted", ()))
    return int(here + abroad + reported.get("lost", 0))


def with_memory(outcome: Outcome, statuses: list[TierStatus]) -> list[TierStatus]:
    placed = {plan.name: (tier, plan) for tier, plan in outcome.placed_tiers()}
    return [
        each.model_copy(
            update={
                "lost": _lost(outcome, *placed[each.name], each) or None,
                "raised": _raised(outcome, *placed[each.name]) or None,
            }
        )
        if each.name in placed
        else each
        for each in statuses
    ]


def _lost(outcome: Outcome, tier: TierView, plan: TierPlan, status: TierStatus) -> int:
    """Only failover asks, so a tier without passive pods is spared the count."""
    if tier.passive.deployment is None:
        return 0
    before = reached(reported_tier(outcome.service.item, plan.name))
    serving = reached(status.model_dump(by_alias=True, exclude_none=True))
    return max(0, min(before, needed_count(outcome, tier.active, plan)) - serving)


def _raised(outcome: Outcome, tier: TierView, plan: TierPlan) -> dict[str, RaisedStatus]:
    found = {}
    for role in tier.roles:
        if role.transit.departing or role.transit.replicas is not None:
            base, count = counts(outcome, role, plan)
            if (most := max(count, role.wanted_replicas)) > base:
                found[role.group.role.value] = RaisedStatus(replicas=most, settled=base)
    return found
