"""Confidence intervals from independent runs in strata.

Requests in a run are far from independent, so each run counts as one observation. Those are skewed: most of
the delay comes from a few long busy periods, and a sample that met too few looks both fast and precise.
Student's interval is then too short on the side that matters. The upper end is therefore Fay and Feuer's, a
gamma quantile that allows for more runs as bad as the worst: two, since with one it missed too often.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.special import gammaincinv, ndtr, stdtrit

from tierwise_optimizer.queueing.arrays import Floats

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Interval:
    """An estimate and its 95% confidence interval."""

    value: float
    low: float
    high: float


def stratified_mean(chances: Sequence[float], runs: Sequence[Floats], unseen: float = 0.0) -> Interval:
    """Of a figure that is never negative. One more run could move it by `unseen`, even if all were alike."""
    strata = list(zip(chances, runs, strict=True))
    value = math.fsum(chance * float(each.mean()) for chance, each in strata)
    # In units of the answer, so that no square overflows or vanishes.
    unit = value + unseen
    if unit == 0:
        return Interval(0.0, 0.0, 0.0)
    pulls = [chance / len(each) * (each - each.mean()) / unit for chance, each in strata]
    variances = [float((each**2).sum()) * len(each) / (len(each) - 1) for each in pulls]
    variance, worst = sum(variances), max(float(each.max()) for each in pulls)
    feared = max(worst, unseen / unit)
    if variance + feared**2 < 1e-24:
        return Interval(value, value, value)

    # Satterthwaite's degrees of freedom.
    shares = sum(
        (part / (variance or 1)) ** 2 / (len(each) - 1) for part, each in zip(variances, runs, strict=True)
    )
    deviations = float(stdtrit(1 / shares if shares else math.inf, (1 + CONFIDENCE) / 2))
    mean, spread = value / unit + worst + feared, variance + worst**2 + feared**2
    high = unit * float(gammaincinv(mean**2 / spread, ndtr(deviations))) * spread / mean
    low = value - unit * deviations * math.sqrt(variance) - unseen
    return Interval(value, max(low, 0.0), max(high, value))
