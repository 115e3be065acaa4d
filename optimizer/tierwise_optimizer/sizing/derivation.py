"""From a workload and a target to the replication patterns that placement may choose among."""

from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sizing.calibration import MOST_SIMULATED, derive_by_simulation
from tierwise_optimizer.sizing.cheapest import cheapest_patterns
from tierwise_optimizer.sizing.frontier import explore
from tierwise_optimizer.sizing.results import Derived, Shortfall
from tierwise_optimizer.sizing.shortfall import overload, shortfall
from tierwise_optimizer.sizing.space import Counts, Space, has_passive, pattern_of
from tierwise_optimizer.sizing.workload import Model, Target, Workload

_USUAL_LIMIT = 32


def derive_patterns(workload: Workload, target: Target, limit: int = _USUAL_LIMIT) -> Derived:
    """Non-dominated patterns, cheapest first: all of them if there are at most `limit`.

    Otherwise the cheapest found, its alternatives with fewer replicas of each tier and role, and a pattern
    with no passive replicas if there is one, since only active replicas can burst. The model Simulation
    gives only the cheapest few, since each must be simulated.
    """
    if limit < 2:
        raise ValueError(
            "limit must be at least 2, for the cheapest pattern and one with no passive replicas"
        )
    space = Space(workload, target)
    if (overloaded := overload(space)) is not None:
        return Derived((), overloaded)
    if workload.model == Model.SIMULATION and target.response_time_s is not None:
        found = derive_by_simulation(space)
    else:
        # Exploring sometimes finds a cheaper pattern, so a small limit does not cut it short.
        found = _derive_by_formulas(space, max(limit, _USUAL_LIMIT))
    if isinstance(found, Shortfall):
        return Derived((), found)
    most = min(limit, MOST_SIMULATED) if workload.model == Model.SIMULATION else limit
    return Derived(ranked_patterns(space, found, most), None)


def ranked_patterns(space: Space, found: set[Counts], limit: int) -> tuple[Pattern, ...]:
    # Rounded, so that equal weights tie whatever the order in which they were summed.
    ranked = sorted(found, key=lambda c: (float(f"{space.weight(c):.12g}"), c))
    chosen = ranked[:limit]
    if all(has_passive(counts) for counts in chosen):
        chosen[-1] = next((counts for counts in ranked if not has_passive(counts)), chosen[-1])
    return tuple(map(pattern_of, chosen))


def _derive_by_formulas(space: Space, limit: int) -> set[Counts] | Shortfall:
    seeds = cheapest_patterns(space)
    return explore(space, seeds, limit) if seeds else shortfall(space)
