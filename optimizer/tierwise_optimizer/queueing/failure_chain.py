"""How many of a tier's replicas are serving, in the long run (Gullhav, Paper I, section 2.2).

A passive replica takes over at once, so the number of failed replicas fixes the whole state. That makes
the chain a birth-death process, whose stationary law is a running product and needs no linear solve.
"""

import math
from bisect import bisect_left

import numpy as np

from tierwise_optimizer.queueing.arrays import Floats


def serving_distribution(
    active: int, passive: int, active_failures_per_repair: float, passive_failures_per_repair: float
) -> tuple[Floats, Floats]:
    """Numbers of serving replicas, descending, and their probabilities.

    The last two arguments are the paper's gamma/delta and beta/delta; the first must be positive. States
    with a probability under 1e-25 may be left out.
    """

    def failure_rate(failed: int) -> float:
        return (
            min(active, active + passive - failed) * active_failures_per_repair
            + max(passive - failed, 0) * passive_failures_per_repair
        )

    if active == 0:
        return np.zeros(1), np.ones(1)

    # The failure rate only falls as replicas fail, so the law is narrower than a Poisson with its mode.
    total = active + passive
    mode = bisect_left(range(total), True, key=lambda failed: failure_rate(failed) <= failed + 1)
    reach = 25 + int(12 * math.sqrt(mode))
    first, last = max(mode - reach, 0), min(mode + reach, total)

    failed = np.arange(first, last + 1, dtype=np.float64)
    serving = np.minimum(active, total - failed)
    rates = serving * active_failures_per_repair + (total - failed - serving) * passive_failures_per_repair
    log_weights = np.zeros(len(failed))
    np.log(rates[:-1] / failed[1:]).cumsum(out=log_weights[1:])
    probabilities = np.exp(log_weights - log_weights[mode - first])
    probabilities /= probabilities.sum()

    # While passive replicas cover every failure, the states look alike to a request.
    covered = min(max(passive - first, 0), last - first)
    probabilities[covered] += probabilities[:covered].sum()
    return serving[covered:], probabilities[covered:]
