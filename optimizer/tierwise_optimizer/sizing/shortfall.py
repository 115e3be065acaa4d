"""Explains a target that no pattern meets."""

import math
from collections.abc import Sequence

import numpy as np

from tierwise_optimizer.sizing.assessment import FULL_USAGE, Outcome, log_served, mean_s
from tierwise_optimizer.sizing.combination import combine
from tierwise_optimizer.sizing.results import Measure, Shortfall
from tierwise_optimizer.sizing.space import Space


def overload(space: Space) -> Shortfall | None:
    """The shortfall of a service with tiers that cannot keep up even at their caps."""
    capped = tuple(
        tier.station.name
        for tier in space.tiers
        if tier.least_active > tier.cap or not tier.contenders(tier.cap, tier.most_passive)
    )
    has_percentile = space.assessor.target.percentile is not None
    measure = Measure.WITHIN_TARGET if has_percentile else Measure.AVAILABILITY
    return Shortfall(measure, 0.0, capped) if capped else None


def shortfall(space: Space, *, too_slow: bool | None = None) -> Shortfall:
    """Names the response time, unless it is only caps that stand in the way and availability fails too.

    Whether service time alone is `too_slow` is left to the formulas, unless it is given.
    """
    assessor = space.assessor
    ideals = [assessor.ideal(tier.station) for tier in space.tiers]
    if too_slow is None:
        too_slow = not assessor.meets(ideals)
    options = combine(assessor, space.contenders(space.top))
    unavailable = options.availability > FULL_USAGE

    if unavailable.all() and not too_slow:
        best = options.outcomes(int(options.availability.argmin()))
        measure = Measure.AVAILABILITY
        return Shortfall(measure, math.exp(log_served(best)), _capped(space, best, ideals, measure))

    best = fastest(space)
    if assessor.target.percentile is None:
        measure, value = Measure.MEAN_RESPONSE_TIME, mean_s(best)
    else:
        measure, value = Measure.WITHIN_TARGET, assessor.within_deadline(best)
    return Shortfall(measure, value, () if too_slow else _capped(space, best, ideals, measure))


def fastest(space: Space) -> list[Outcome]:
    """Where the two parts can only be met apart, this is the best response time that stays available."""
    options = combine(space.assessor, space.contenders(space.top))
    return options.outcomes(int(np.lexsort((options.response_time, options.availability > FULL_USAGE))[0]))


def _capped(
    space: Space, best: Sequence[Outcome], ideals: Sequence[Outcome], measure: Measure
) -> tuple[str, ...]:
    """The most harmful tiers, as many as must be freed of their caps for the measure to hold."""

    def usage(freed: set[int]) -> float:
        used = space.assessor.usage([ideals[tier] if tier in freed else best[tier] for tier in sorted(tiers)])
        return used.availability if measure is Measure.AVAILABILITY else used.response_time

    tiers = set(range(len(best)))
    freed: set[int] = set()
    for tier in sorted(tiers, key=lambda tier: -usage(tiers - {tier})):
        freed.add(tier)
        if usage(freed) <= FULL_USAGE:
            break
    return tuple(space.tiers[tier].station.name for tier in sorted(freed))
