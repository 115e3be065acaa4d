"""`-o json`. Programs read this, so fields may be added but never changed."""

from collections.abc import Sequence

from tierwise.api.model import Json
from tierwise.decision.outcome import Decision, Outcome, Refusal
from tierwise.decision.sizing import Option, Sizing
from tierwise.snapshot.services import ServiceView


def plan_json(decision: Decision) -> Json:
    plan = decision.plan
    return {
        "nodeCost": _cost(plan.node_cost),
        "burstCost": _cost(plan.burst_cost),
        "bound": None if plan.bound is None else _cost(plan.bound),
        "optimal": plan.optimal,
        "moves": plan.moves,
        "services": [_planned(outcome) for outcome in decision.outcomes],
    }


def size_json(sized: Sequence[tuple[ServiceView, Sizing | Refusal]]) -> Json:
    return {"services": [_identity(service) | _sized(service, result) for service, result in sized]}


def _cost(value: float) -> float:
    """Without the noise that summing decimal prices leaves."""
    return float(f"{value:.12g}")


def _identity(service: ServiceView) -> Json:
    return {"namespace": service.item.metadata.namespace, "name": service.item.metadata.name}


def _planned(outcome: Outcome) -> Json:
    prediction = outcome.outlook.prediction if outcome.outlook else None
    has_target = outcome.sizing is not None and outcome.sizing.request.target is not None
    return _identity(outcome.service) | {
        "admitted": outcome.admitted,
        "reason": outcome.refusal.message if outcome.refusal else None,
        "tiers": [
            {
                "name": tier.name,
                "active": sorted(tier.active),
                "passive": sorted(tier.passive),
                "burst": dict(tier.burst),
            }
            for tier in outcome.tiers
        ],
        "meanResponseTime": prediction.mean_response_time_s if prediction else None,
        "withinTarget": prediction.within_target if prediction and has_target else None,
        "meetsTarget": prediction.meets_target if prediction else outcome.admitted,
    }


def _sized(service: ServiceView, result: Sizing | Refusal) -> Json:
    if isinstance(result, Refusal):
        return {"patterns": [], "reason": result.message}
    assert service.spec is not None
    tiers = [tier.name for tier in service.spec.tiers]

    def pattern(option: Option) -> Json:
        prediction = option.prediction
        return {
            "active": dict(zip(tiers, option.pattern.active, strict=True)),
            "passive": dict(zip(tiers, option.pattern.passive, strict=True)),
            "withinTarget": prediction.within_target if prediction and result.request.target else None,
            "blocking": prediction.blocking if prediction else None,
            "meanResponseTime": prediction.mean_response_time_s if prediction else None,
            "meetsTarget": option.meets_target,
        }

    return {"patterns": [pattern(option) for option in result.options], "reason": result.shortfall}
