"""A replay as a table and as JSON."""

from tierwise.api.model import Json
from tierwise.api.units import format_duration
from tierwise.cli.tables import new_console, new_table
from tierwise.decision.sizing import percent
from tierwise.replay.comparison import Comparison
from tierwise.replay.scoring import Score

_HEADERS = (
    "SCALER",
    "CORE-HOURS",
    "WITHIN TARGET",
    "LOST",
    "MEAN",
    "TIME MISSING",
    "PODS STARTED",
    "MEETS TARGET",
)


def replay_json(comparison: Comparison) -> Json:
    trace, cheapest = comparison.trace, comparison.cheapest
    return {
        "service": comparison.service,
        "trace": {
            "seconds": trace.duration_s,
            "gapSeconds": trace.duration_s - trace.known_s,
            "requests": trace.requests,
            "peakRequestsPerSecond": trace.peak,
        },
        "tierwise": _score_json(comparison.tierwise),
        "hpa": [
            {"utilization": hpa.utilization_percent} | _score_json(score)
            for hpa, score in comparison.hpas.items()
        ],
        "cheapestPassingUtilization": cheapest and cheapest.utilization_percent,
        "saving": comparison.saving,
        "approximate": comparison.approximate,
    }


def print_replay(comparison: Comparison) -> None:
    console, trace = new_console(), comparison.trace
    gaps_s = trace.duration_s - trace.known_s
    console.print(
        f"{comparison.service}: {_span(trace.known_s)} at {trace.requests / trace.known_s:.4g} requests a "
        f"second, {trace.peak:.4g} at the peak" + (f"; gaps of {_span(gaps_s)} are left out" * (gaps_s >= 1)),
        style="bold",
        soft_wrap=True,
    )
    rows = (
        (
            name,
            f"{score.cost:,.1f}",
            percent(round(score.within_target, 6)),
            f"{score.blocking:.2%}",
            "-" if score.mean_response_time_s is None else format_duration(score.mean_response_time_s),
            f"{score.missing_s / trace.known_s:.1%}",
            f"{score.pods_started:,}",
            ("yes" if score.meets_target else "no") + "?" * comparison.approximate,
        )
        for name, score in comparison.runs()
    )
    console.print(new_table(_HEADERS, rows))
    console.print(f"\n{_verdict(comparison)}", style="bold", soft_wrap=True)


def _verdict(comparison: Comparison) -> str:
    if comparison.approximate:
        return (
            "No verdict: a service time is not exponential, so the response times above are rough estimates. "
            "`tierwise simulate` judges one size at one demand."
        )
    ours = f"Tierwise {'meets' if comparison.tierwise.meets_target else 'misses'} the target"
    if comparison.cheapest is None:
        return f"{ours}. No HPA setting meets it."
    rival = f"the cheapest HPA that meets it, at {comparison.cheapest.utilization_percent}%"
    if (saving := comparison.saving) is None:
        return f"{ours}, unlike {rival}. Try more demand.headroomPercent."
    return f"{ours} for {abs(saving):.1%} {'less' if saving >= 0 else 'more'} than {rival}."


def _span(seconds: float) -> str:
    unit, size = next(
        (each for each in (("days", 86_400), ("hours", 3600), ("minutes", 60)) if seconds >= 2 * each[1]),
        ("seconds", 1),
    )
    return f"{seconds / size:.3g} {unit}"


def _score_json(score: Score) -> Json:
    return {
        "coreHours": score.cost,
        "passiveCoreHours": score.passive_cost,
        "withinTarget": score.within_target,
        "blocking": score.blocking,
        "meanResponseTime": score.mean_response_time_s,
        "missingSeconds": score.missing_s,
        "podsStarted": score.pods_started,
        "meetsTarget": score.meets_target,
    }
