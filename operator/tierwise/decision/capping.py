"""The size of a service whose measured demand has outgrown its maxReplicas.

A stated demand beyond the caps is a mistake in the spec, and is refused. A measured one arrives whether or
not it is admitted, so the most that is allowed serves it better than the size that it happens to have.
"""

from collections.abc import Collection
from dataclasses import replace

from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sizing import Target, Workload, derive_patterns
from tierwise_optimizer.sizing.tier_model import fastest_active


def pattern_at_caps(workload: Workload, target: Target, capped: Collection[str]) -> Pattern | None:
    """The `capped` tiers run all that they may, and the others are sized for what those can pass on.

    One with overhead stops at the count at which it is fastest. None if neither maxReplicas nor overhead is
    in the way, or the target is out of reach without them too.
    """
    full = {
        each: fastest_active(workload, each)
        for each in workload.stations
        if each.name in capped and (each.max_replicas or each.overhead) and each.visits
    }
    if not full:
        return None
    throughput = min(
        count * each.concurrency * each.slowed(count).service_rate / each.visits
        for each, count in full.items()
    )
    uncapped = replace(
        workload,
        arrival_rate=min(workload.arrival_rate, throughput),
        stations=tuple(
            replace(each, max_replicas=None, overhead=0.0 if each in full else each.overhead)
            for each in workload.stations
        ),
    )
    if not (patterns := derive_patterns(uncapped, target).patterns):
        return None
    counts = [
        (full.get(station, station.most_active), 0)
        if station in full or active + passive > station.replica_cap
        else (active, passive)
        for station, active, passive in zip(
            workload.stations, patterns[0].active, patterns[0].passive, strict=True
        )
    ]
    return Pattern(tuple(active for active, _ in counts), tuple(passive for _, passive in counts))
