"""From a workload and a target to the replication patterns that placement may choose among."""

from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sizing.cheapest import cheapest_from, cheapest_without_passive
from tierwise_optimizer.sizing.frontier import explore
from tierwise_optimizer.sizing.results import Derived
from tierwise_optimizer.sizing.shortfall import overload, shortfall
from tierwise_optimizer.sizing.space import Counts, Space
from tierwise_optimizer.sizing.workload import Target, Workload

_USUAL_LIMIT = 32


def derive_patterns(workload: Workload, target: Target, limit: int = _USUAL_LIMIT) -> Derived:
    """Non-dominated patterns, cheapest first: all of them if there are at most `limit`.

    Otherwise the cheapest found, its alternatives with fewer replicas of each tier and role, and a pattern
    with no passive replicas if there is one, since only active replicas can burst.
    """
    if limit < 2:
        raise ValueError(
            "limit must be at least 2, for the cheapest pattern and one with no passive replicas"
        )
    space = Space(workload, target)
    if (overloaded := overload(space)) is not None:
        return Derived((), overloaded)
    largest = space.within(space.top)
    if largest is None:
        return Derived((), shortfall(space))

    all_active = cheapest_without_passive(space)
    seeds = [] if all_active is None else [all_active]
    if workload.failures is not None or all_active is None:
        seeds.insert(0, cheapest_from(space, all_active or largest))

    # Exploring sometimes finds a cheaper pattern, so a small limit does not cut it short.
    found = explore(space, seeds, max(limit, _USUAL_LIMIT))
    # Rounded, so that equal weights tie whatever the order in which they were summed.
    ranked = sorted(found, key=lambda c: (float(f"{space.weight(c):.12g}"), c))
    chosen = ranked[:limit]
    if all(_has_passive(counts) for counts in chosen):
        chosen[-1] = next((counts for counts in ranked if not _has_passive(counts)), chosen[-1])
    return Derived(tuple(Pattern(counts[::2], counts[1::2]) for counts in chosen), None)


def _has_passive(counts: Counts) -> bool:
    return any(counts[1::2])
