"""What a service has been given already, though no pod may show it just now."""

from collections.abc import Mapping
from dataclasses import replace
from operator import add

from tierwise.decision.applicant import Applicant
from tierwise.decision.outcome import Decision
from tierwise.decision.standing import pattern_of
from tierwise.snapshot.conditions import reported_condition
from tierwise.snapshot.rollouts import reported_tier
from tierwise.snapshot.services import ServiceView
from tierwise_optimizer.plan import TierPlan
from tierwise_optimizer.problem import Pattern


def with_grants(applicants: Mapping[str, Applicant], previous: Decision | None) -> dict[str, Applicant]:
    """By the last decision, or after a restart by the status."""
    last = {each.name: each for each in previous.plan.services} if previous else {}

    def granted(view: ServiceView) -> Pattern | None:
        before = previous.applicants.get(view.name) if previous else None
        if before is None or before.view.item.metadata.uid != view.item.metadata.uid:
            return _reported(view)
        planned = last[view.name]
        if not (planned.admitted and any(tier.burst for tier in planned.tiers)):
            return None
        tiers = {tier.name: tier for tier in planned.tiers}
        return pattern_of([tiers.get(tier.spec.name, TierPlan(tier.spec.name)) for tier in view.tiers])

    return {
        name: replace(each, granted=found) if (found := granted(each.view)) != each.granted else each
        for name, each in applicants.items()
    }


def is_incumbent(applicant: Applicant) -> bool:
    return applicant.granted is not None or any(tier.active.wanted_replicas for tier in applicant.view.tiers)


def _reported(view: ServiceView) -> Pattern | None:
    if reported_condition(view.item, "Admitted").get("status") != "True":
        return None
    told = [reported_tier(view.item, tier.spec.name) for tier in view.tiers]
    abroad = [sum(sum((each.get(key) or {}).values()) for key in ("burst", "heldOnPeers")) for each in told]
    if not any(abroad):
        return None
    here = (len(each.get("active") or ()) + len(each.get("held") or ()) for each in told)
    return Pattern(tuple(map(add, here, abroad)), tuple(len(each.get("passive") or ()) for each in told))
