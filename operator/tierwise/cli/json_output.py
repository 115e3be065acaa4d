"""`-o json`. Programs read this, so fields may be added but never changed."""

from collections.abc import Sequence
from dataclasses import asdict

from tierwise.api.model import Json
from tierwise.decision.comparison import Compared, Comparison
from tierwise.decision.outcome import Decision, Outcome, Refusal
from tierwise.decision.sizing import Sizing
from tierwise.snapshot.services import ServiceView
from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.simulation.intervals import CONFIDENCE
from tierwise_optimizer.sizing import Prediction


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


def simulate_json(compared: Sequence[tuple[ServiceView, Comparison | Refusal]]) -> Json:
    services = [_identity(service) | _compared(service, result) for service, result in compared]
    return {"confidence": CONFIDENCE, "services": services}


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
    has_target = result.request.target is not None
    patterns = [
        _counts(service, option.pattern) | _predicted(option.prediction, has_target=has_target)
        for option in result.options
    ]
    return {"patterns": patterns, "reason": result.shortfall}


def _compared(service: ServiceView, result: Comparison | Refusal) -> Json:
    if isinstance(result, Refusal):
        return {"patterns": [], "reason": result.message}
    has_target = result.target is not None

    def pattern(each: Compared) -> Json:
        found = each.simulated
        return _counts(service, each.pattern) | {
            "simulated": {
                "withinTarget": asdict(found.within_target) if has_target else None,
                "blocking": found.blocking,
                "meanResponseTime": found.mean_response_time_s and asdict(found.mean_response_time_s),
                "meetsTarget": found.meets_target,
                "mayMeetTarget": found.may_meet_target,
                "requests": found.requests,
                "strata": found.strata,
            },
            "analytic": {"model": result.analytic_model} | _predicted(each.analytic, has_target=has_target),
        }

    return {"patterns": [pattern(each) for each in result.patterns], "reason": None}


def _counts(service: ServiceView, pattern: Pattern) -> Json:
    assert service.spec is not None
    tiers = [tier.name for tier in service.spec.tiers]
    return {
        "active": dict(zip(tiers, pattern.active, strict=True)),
        "passive": dict(zip(tiers, pattern.passive, strict=True)),
    }


def _predicted(prediction: Prediction | None, *, has_target: bool) -> Json:
    return {
        "withinTarget": prediction.within_target if prediction and has_target else None,
        "blocking": prediction.blocking if prediction else None,
        "meanResponseTime": prediction.mean_response_time_s if prediction else None,
        "meetsTarget": prediction is None or prediction.meets_target,
    }
