"""Searches for the pattern of least weight.

Each round offers every tier a few sizes around its own and takes the cheapest combination that meets
the target, so replicas move between many tiers at once. Strides halve from round to round, which makes
the work grow with the logarithm of the replica counts.
"""

import numpy as np

from tierwise_optimizer.sizing.assessment import FULL_USAGE, Outcome
from tierwise_optimizer.sizing.combination import combine
from tierwise_optimizer.sizing.space import Counts, Space, counts_of
from tierwise_optimizer.sizing.tier_sizes import TierSizes

Moves = tuple[tuple[int, int], ...]

# Changes to a tier's active and passive count, in strides. With single strides alone, a few large tiers
# cannot trade replicas at the right ratio, and one four-tier service ended 1.4% too dear.
_ACTIVE_MOVES: Moves = ((1, 0), (-1, 0), (2, 0), (-2, 0), (4, 0), (-4, 0))
_MIXED_MOVES: Moves = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, -1), (-1, 1))
_FINE_MIXED_MOVES: Moves = tuple((a, p) for a in range(-2, 3) for p in range(-2, 3) if abs(a + p) <= 2)

# With thousands of replicas the optimum is so flat that tiny gains could go on for many rounds.
_ROUNDS_PER_STRIDE = 8
_WORTHWHILE_GAIN = 1e-4


def cheapest_patterns(space: Space) -> list[Counts]:
    """The cheapest, and then the cheapest with no passive replicas; neither, if nothing meets the target."""
    largest = space.within(space.top)
    if largest is None:
        return []
    all_active = cheapest_without_passive(space)
    found = [] if all_active is None else [all_active]
    if space.assessor.workload.failures is not None or all_active is None:
        found.insert(0, _descend(space, all_active or largest, _MIXED_MOVES, _FINE_MIXED_MOVES))
    return found


def cheapest_without_passive(space: Space) -> Counts | None:
    ceiling = tuple(0 if axis % 2 else most for axis, most in enumerate(space.top))
    start = space.grow(space.bottom, ceiling, [max(least // 16, 1) for least in space.bottom])
    return None if start is None else _descend(space, start, _ACTIVE_MOVES, _ACTIVE_MOVES)


def _descend(space: Space, counts: Counts, coarse: Moves, fine: Moves) -> Counts:
    divisor, strides = 1, [2]
    while max(strides) > 1:
        divisor *= 2
        for _ in range(_ROUNDS_PER_STRIDE):
            sizes = zip(space.tiers, counts[::2], counts[1::2], strict=True)
            strides = [max((active + passive - t.least_active) // divisor, 1) for t, active, passive in sizes]
            cheaper = _round(space, counts, strides, coarse if max(strides) > 1 else fine)
            if cheaper is None:
                break
            before, counts = space.weight(counts), cheaper
            if space.weight(counts) > before * (1 - _WORTHWHILE_GAIN):
                break
    return space.minimal(counts)


def _round(space: Space, counts: Counts, strides: list[int], moves: Moves) -> Counts | None:
    around = zip(space.tiers, counts[::2], counts[1::2], strides, strict=True)
    lists = [_nearby(tier, active, passive, stride, moves) for tier, active, passive, stride in around]
    weights = [[tier.weight(size) for size in sizes] for tier, sizes in zip(space.tiers, lists, strict=True)]
    combinations = combine(space.assessor, lists, weights)
    usage = combinations.usage()
    best = np.lexsort((usage, combinations.weight, usage > FULL_USAGE))[0]
    outcomes = combinations.outcomes(int(best))
    found = counts_of(outcomes)
    return found if space.weight(found) < space.weight(counts) and space.assessor.meets(outcomes) else None


def _nearby(tier: TierSizes, active: int, passive: int, stride: int, moves: Moves) -> list[Outcome]:
    sizes = [(active + stride * more_active, passive + stride * more) for more_active, more in moves]
    outcomes = [
        tier.outcome(*size) for size in dict.fromkeys([(active, passive), *sizes]) if tier.allows(*size)
    ]
    return [outcome for outcome in outcomes if outcome.keeps_up]
