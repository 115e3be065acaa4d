"""A decision in sentences, for conditions, events and tables."""

from collections.abc import Mapping

from tierwise.api.units import format_duration
from tierwise.decision.outcome import Decision, Outcome
from tierwise.decision.sizing import percent


def counts(by_name: Mapping[str, int]) -> str:
    return ", ".join(f"{name} ({count})" for name, count in sorted(by_name.items()))


def placement(outcome: Outcome) -> str:
    def tier_text(
        name: str, active: tuple[str, ...], passive: tuple[str, ...], burst: Mapping[str, int]
    ) -> str:
        parts = [
            f"{len(nodes)} {role} on {', '.join(sorted(set(nodes)))}"
            for role, nodes in (("active", active), ("passive", passive))
            if nodes
        ]
        parts += (f"{count} marked for {peer}" for peer, count in sorted(burst.items()))
        return f"{name}: {' and '.join(parts)}"

    return "; ".join(tier_text(tier.name, tier.active, tier.passive, tier.burst) for tier in outcome.tiers)


def sizing(outcome: Outcome) -> str:
    assert outcome.sizing is not None
    request = outcome.sizing.request
    patterns = len(outcome.sizing.usable)
    origin = "given" if request.given else "derived"
    choice = f"{patterns} {origin} pattern{'s' * (patterns > 1)} to choose from"
    if request.workload is None or outcome.outlook is None:
        return choice
    return f"At {request.workload.arrival_rate:g} requests a second: {expectation(outcome)}; {choice}"


def expectation(outcome: Outcome) -> str:
    assert outcome.sizing is not None and outcome.outlook is not None
    target, prediction = outcome.sizing.request.target, outcome.outlook.prediction
    if prediction.mean_response_time_s is None:
        return "overloaded"
    mean = f"mean {format_duration(prediction.mean_response_time_s)}"
    if target is None:
        return mean
    parts = [mean, f"{percent(1 - prediction.blocking)} served"]
    if target.response_time_s and target.percentile:
        within = f"{percent(prediction.within_target)} within {format_duration(target.response_time_s)}"
        parts.insert(0, f"{within} (target {percent(target.percentile)})")
    elif target.response_time_s:
        parts[0] += f" (target {format_duration(target.response_time_s)})"
    if target.availability:
        kind = "default target" if outcome.sizing.request.availability_is_default else "target"
        parts[-1] += f" ({kind} {percent(target.availability)})"
    return ", ".join(parts)


def savings(decision: Decision) -> str:
    saved, plan = round(decision.savings(), 9), decision.plan
    return (
        f"Nothing is applied. The services' nodes cost {decision.current_cost():g} an hour. The plan would "
        f"{'save' if saved >= 0 else 'add'} {abs(saved):g}, "
        f"and move {plan.moves} pod{'s' * (plan.moves != 1)}"
    )
