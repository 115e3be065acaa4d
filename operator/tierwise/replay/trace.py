"""Demand over time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tierwise_optimizer.queueing.arrays import Floats

LONGEST_S = 400 * 86_400
# A sample may come this many steps after the last before the time between them is a gap.
_LATE_STEPS = 1.5


@dataclass(frozen=True)
class Trace:
    """`rates[i]` requests a second arrive from `edges_s[i]` to `edges_s[i + 1]`. A gap's rate is NaN.

    `edges_s` starts at 0, which is the Unix time `start_s` if that is known.
    """

    edges_s: Floats
    rates: Floats
    start_s: float | None = None

    @classmethod
    def of(cls, times_s: Sequence[float], rates: Sequence[float], step_s: float, *, dated: bool) -> "Trace":
        """From samples in order of time, each of which holds for a step."""
        times = np.asarray(times_s, dtype=np.float64) - times_s[0]
        before_gaps = np.flatnonzero(np.diff(times) > _LATE_STEPS * step_s)
        edges = np.append(np.insert(times, before_gaps + 1, times[before_gaps] + step_s), times[-1] + step_s)
        with_gaps = np.insert(np.asarray(rates, dtype=np.float64), before_gaps + 1, np.nan)
        return cls(edges, with_gaps, times_s[0] if dated else None)

    @property
    def duration_s(self) -> float:
        return float(self.edges_s[-1])

    @property
    def known_s(self) -> float:
        return float(np.diff(self.edges_s)[~np.isnan(self.rates)].sum())

    @property
    def requests(self) -> float:
        return float(np.nansum(np.diff(self.edges_s) * self.rates))

    @property
    def peak(self) -> float:
        return float(np.nanmax(self.rates))

    @property
    def first_rate(self) -> float:
        return float(self.rates[~np.isnan(self.rates)][0])

    def scaled(self, factor: float) -> "Trace":
        return replace(self, rates=self.rates * factor)

    def means(self, edges_s: Floats) -> Floats:
        """The mean rate between each two edges, over the time for which it is known."""
        is_known = ~np.isnan(self.rates)
        return weighted_means(self.edges_s, np.nan_to_num(self.rates), is_known.astype(np.float64), edges_s)


def weighted_means(edges_s: Floats, values: Floats, weights: Floats, new_edges_s: Floats) -> Floats:
    """Of a step function, between new edges. NaN where there is no weight."""
    cuts = np.union1d(edges_s, new_edges_s)
    cuts = cuts[(cuts >= max(edges_s[0], new_edges_s[0])) & (cuts <= min(edges_s[-1], new_edges_s[-1]))]
    old, new = (np.searchsorted(edges, cuts[:-1], "right") - 1 for edges in (edges_s, new_edges_s))
    mass = weights[old] * np.diff(cuts)
    sums, totals = (np.bincount(new, each, len(new_edges_s) - 1) for each in (mass * values[old], mass))
    means: Floats = np.divide(sums, totals, out=np.full(len(sums), np.nan), where=totals > 0)
    return means
