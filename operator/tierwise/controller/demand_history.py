"""The distribution of a service's past demand, for a reservation from `history`.

The query is sent as it is, over a range, and the quantiles are taken here. So no PromQL is built around it.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

from tierwise.api.demand import MOST_REQUESTS_PER_SECOND, DemandStatus
from tierwise.api.reservation import Quantile
from tierwise.api.service import ServiceSpec
from tierwise.damping import Damping, rounded_up
from tierwise.prometheus.answers import QueryError, Reason
from tierwise.prometheus.client import PrometheusClient

_PERCENTILES = (0, 5, 10, 25, 50, 75, 90, 95, 99, 99.9, 100)
_MOST_STEPS = 2000
# A part of the window, as in a new Prometheus, may well lack the peak.
_LEAST_COVERAGE = 0.5
_READINGS_A_WINDOW = 100
_LONGEST_PAUSE_S = 3600.0
_RETRY_S = 300.0


@dataclass
class DemandHistory:
    """`quantiles` are the last good ones, and `failure` says why the last reading gave none."""

    query: str
    window_s: float
    promised_percent: float
    quantiles: list[Quantile] | None
    failure: QueryError | None = None
    due_s: float = 0.0

    async def read_if_due(self, client: PrometheusClient, damping: Damping) -> None:
        if time.monotonic() < self.due_s:
            return
        step_s = math.ceil(self.window_s / _MOST_STEPS)
        count = math.ceil(self.window_s / step_s)
        # At whole steps, so that successive readings share their samples.
        start_s = (int(time.time()) // step_s - count + 1) * step_s
        try:
            samples = await client.samples(self.query, start_s, step_s, count)
            self.record([value for _, value in samples], count, damping)
        except QueryError as error:
            self.failure = error
        longest_s = _RETRY_S if self.failure else _LONGEST_PAUSE_S
        self.due_s = time.monotonic() + min(self.window_s / _READINGS_A_WINDOW, longest_s)

    def record(self, values: Sequence[float], steps: int, damping: Damping) -> None:
        """All quantiles change together, once one has left the dead band."""
        good = sorted(abs(value) for value in values if 0 <= value <= MOST_REQUESTS_PER_SECOND)
        if len(good) < _LEAST_COVERAGE * steps:
            reason = Reason.BAD_VALUE if len(values) >= _LEAST_COVERAGE * steps else Reason.NO_DATA
            self.failure = QueryError(reason, "it gives a usable number for less than half of the window")
            return
        found = {
            share: rounded_up(good[max(math.ceil(round(share * len(good) / 100, 9)), 1) - 1])
            for share in sorted({*_PERCENTILES, self.promised_percent})
        }
        known = {each.percentile: each.requests_per_second for each in self.quantiles or ()}
        if known.keys() != found.keys() or any(
            abs(found[share] - rate) > damping.dead_band * rate for share, rate in known.items()
        ):
            self.quantiles = [
                Quantile.model_validate({"percentile": share, "requestsPerSecond": rate})
                for share, rate in found.items()
            ]
        self.failure = None


def history_for(
    spec: ServiceSpec, stored: DemandStatus, before: DemandHistory | None
) -> DemandHistory | None:
    """A new question is asked at once, and the old quantiles hold until it is answered."""
    reservation = spec.reservation
    if not (reservation and reservation.history and spec.demand and spec.demand.prometheus):
        return None
    question = spec.demand.prometheus.query, reservation.history.window, reservation.probability_percent
    if before and (before.query, before.window_s, before.promised_percent) == question:
        return before
    return DemandHistory(*question, before.quantiles if before else stored.quantiles)
