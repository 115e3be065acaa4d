"""From the Laplace transform of a response time to the chance that it is within a deadline.

Independent tiers multiply their transforms and failure states add them, so a whole service costs a few
short vector products. The inversion is Abate and Whitt's: the trapezoidal rule on a vertical line, with
Euler summation of the tail. On that line no transform exceeds 1 in size. Unlike partial fractions, it
has no trouble with equal rates, and unlike uniformisation, none with rates that are far apart.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tierwise_optimizer.queueing.arrays import Complexes

# Aliasing adds at most exp(-30), or 1e-13. Rounding grows by exp(30 / 4), or 1,800.
_DAMPING = 30.0
_POINTS_PER_TERM = 2
_AVERAGED_TERMS = 24


@dataclass(frozen=True)
class Inversion:
    """P(T <= t) is the real part of the sum of `weights` times T's transform at `points` / t."""

    points: Complexes
    weights: Complexes

    def probability(self, transform: Complexes) -> float:
        return float(self.weights.dot(transform).real)


@lru_cache(maxsize=64)
def inversion_for(visits: int) -> Inversion:
    """An inversion that resolves a sum of that many sojourns, which narrows with their square root."""
    plain_terms = 12 + math.ceil(4 * math.sqrt(visits))
    binomial = [math.comb(_AVERAGED_TERMS, count) for count in range(_AVERAGED_TERMS, 0, -1)]
    taper = np.concatenate([np.ones(plain_terms), np.cumsum(binomial)[::-1] / 2**_AVERAGED_TERMS])
    shares = np.concatenate([[0.5], np.repeat(taper, _POINTS_PER_TERM)])

    steps = np.arange(len(shares))
    points = (_DAMPING / 2 + 1j * np.pi * steps.astype(np.complex128)) / _POINTS_PER_TERM
    turns = np.exp(1j * np.pi * (steps % (2 * _POINTS_PER_TERM)) / _POINTS_PER_TERM)
    return Inversion(points, shares * math.exp(points[0].real) * turns / (_POINTS_PER_TERM * points))
