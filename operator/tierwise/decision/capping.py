"""The size of a service whose measured demand has outgrown its maxReplicas.

A stated demand beyond the caps is a mistake in the spec, and is refused. A measured one arrives whether or
not it is admitted, so the most that is allowed serves it better than the size that it happens to have.
"""

from collections.abc import Collection
from dataclasses import replace

from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sizing import Target, Workload, derive_patterns


def pattern_at_caps(workload: Workload, target: Target, capped: Collection[str]) -> Pattern | None:
    """The `capped` tiers run all that they may, and the others are sized for what those can pass on.

    None if no maxReplicas is in the way, or the target is out of reach without them too.
    """
    full = [each for each in workload.stations if each.name in capped and each.max_replicas and each.visits]
    if not full:
        return None
    throughput = min(each.replica_cap * each.concurrency * each.service_rate / each.visits for each in full)
    uncapped = replace(
        workload,
        arrival_rate=min(workload.arrival_rate, throughput),
        stations=tuple(replace(each, max_replicas=None) for each in workload.stations),
    )
    if not (patterns := derive_patterns(uncapped, target).patterns):
        return None
    counts = [
        (station.replica_cap, 0)
        if station in full or active + passive > station.replica_cap
        else (active, passive)
        for station, active, passive in zip(
            workload.stations, patterns[0].active, patterns[0].passive, strict=True
        )
    ]
    return Pattern(tuple(active for active, _ in counts), tuple(passive for _, passive in counts))
