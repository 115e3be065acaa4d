"""Divides the failure states of a whole service into strata.

A small service gets a stratum for each state that matters. A large one has far too many, so a stratum is a
range of states for each tier, and each run draws its state from those. Ranges are cut where that lowers the
variance most, which sets the rare and harmful states apart. A poor cut costs precision, but adds no bias.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from tierwise_optimizer.queueing.arrays import Floats, Indices

# The spread between runs in one state, as a share of its harm.
_NOISE = 0.1
_WORTHWHILE_GAIN = 0.002

Ranges = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Stratum:
    """Runs are best shared out by `need`: the chance times a guess of the spread (Neyman's allocation)."""

    ranges: Ranges
    chance: float
    need: float

    def draw(self, chances: Sequence[Floats], uniforms: Floats) -> Indices:
        """A state for each run and tier, from a uniform number for each."""
        columns = []
        for (first, end), each, uniform in zip(self.ranges, chances, uniforms.T, strict=True):
            totals = each[first:end].cumsum()
            columns.append(first + totals.searchsorted(uniform * totals[-1]))
        return np.stack(columns, axis=1)


def stratify(chances: Sequence[Floats], harms: Sequence[Floats], most: int) -> list[Stratum]:
    """The likeliest first. Tiers are independent, and their states' harms add."""

    @cache
    def parts(tier: int, first: int, end: int) -> tuple[Floats, Floats]:
        """The chance, mean and variance of every start of a range, and of every end."""
        terms = chances[tier][first:end] * harms[tier][first:end] ** np.arange(3)[:, None]
        return _moments(terms.cumsum(axis=1)), _moments(terms[:, ::-1].cumsum(axis=1))[:, ::-1]

    @cache
    def assess(ranges: Ranges) -> tuple[Stratum, float, tuple[Ranges, ...]]:
        """The stratum, and the gain and the halves of its best cut."""
        wholes = np.array([parts(tier, *span)[1][:, 0] for tier, span in enumerate(ranges)])
        chance, mean, variance = math.prod(wholes[:, 0]), wholes[:, 1].sum(), wholes[:, 2].sum()
        need = chance * math.sqrt(variance + (_NOISE * mean) ** 2)
        gain, halves = 0.0, tuple[Ranges, ...]()
        for tier, ((first, end), whole) in enumerate(zip(ranges, wholes, strict=True)):
            if end - first > 1:
                starts, ends = parts(tier, first, end)
                shares, means, variances = np.stack([starts[:, :-1], ends[:, 1:]], axis=1)
                squares = max(variance - whole[2], 0) + variances + (_NOISE * (mean - whole[1] + means)) ** 2
                needs = chance / whole[0] * (shares * np.sqrt(squares)).sum(axis=0)
                if need - needs.min() > gain:
                    gain, cut = need - needs.min(), first + 1 + int(needs.argmin())
                    spans = (first, cut), (cut, end)
                    halves = tuple((*ranges[:tier], span, *ranges[tier + 1 :]) for span in spans)
        return Stratum(ranges, float(chance), float(need)), gain, halves

    found = [assess(tuple((0, len(each)) for each in chances))]
    while len(found) < most:
        found.sort(key=lambda each: each[1])
        if found[-1][1] <= _WORTHWHILE_GAIN * sum(stratum.need for stratum, _, _ in found):
            break
        found.extend(map(assess, found.pop()[2]))
    return sorted((stratum for stratum, _, _ in found), key=lambda stratum: -stratum.chance)


def _moments(sums: Floats) -> Floats:
    mean = sums[1] / sums[0]
    return np.array([sums[0], mean, np.maximum(sums[2] / sums[0] - mean**2, 0)])
