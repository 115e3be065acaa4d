"""What the meter knows of one service: a gauge for each of its queries."""

import math
from dataclasses import dataclass, field

from tierwise.api import demand
from tierwise.api.demand import ClientFigures, DemandStatus
from tierwise.api.service import ServiceSpec
from tierwise.api.units import MOST_BITS_PER_SECOND
from tierwise.damping import Damper, Damping
from tierwise.prometheus.answers import QueryError, within


@dataclass
class Gauge:
    """Of a tier's service time, or with no `tier` of the arrival rate. `latest` is undamped.

    One of a `client` has that client's `damping`, and with a `site` is of the round trip there. One of a
    `flow` is of its bandwidth, and has its `damping`.
    """

    tier: str | None
    query: str
    damper: Damper
    stand_in: float = 0.0
    latest: float | QueryError | None = None
    client: str | None = None
    site: str | None = None
    damping: Damping | None = None
    flow: str | None = None
    _read_at_s: float = field(default=-math.inf, init=False)

    def record(self, now_s: float, answer: float | QueryError, damping: Damping, round_s: float) -> None:
        """`round_s` is how far apart readings may ordinarily be."""
        self.latest, damping = self._checked(answer), self.damping or damping
        # An operator that was frozen has seen no more of the window than one that got bad answers.
        if isinstance(self.latest, QueryError) or now_s - self._read_at_s > max(damping.window_s, round_s):
            self.damper.interrupt()
        if not isinstance(self.latest, QueryError):
            self.damper.observe(now_s, self.latest, damping, self.stand_in)
        self._read_at_s = now_s

    def _checked(self, answer: float | QueryError) -> float | QueryError:
        if isinstance(answer, QueryError):
            return answer
        try:
            if self.flow:
                return within(answer, 0, MOST_BITS_PER_SECOND)
            if self.site is not None:
                return within(answer, 0, demand.MOST_ROUND_TRIP_S)
            if self.tier is None:
                return within(answer, 0, demand.MOST_REQUESTS_PER_SECOND)
            return within(answer, demand.LEAST_SERVICE_S, demand.MOST_SERVICE_S)
        except QueryError as error:
            return error


def gauges_for(spec: ServiceSpec, stored: DemandStatus, before: list[Gauge]) -> list[Gauge]:
    """A gauge lasts as long as its query. Its successor keeps the figure, and starts the window again."""
    known = {(gauge.tier, gauge.client, gauge.site, gauge.flow): gauge for gauge in before}

    def gauge(
        tier: str | None,
        query: str,
        figure: float | None,
        stand_in: float,
        client: str | None = None,
        site: str | None = None,
        flow: str | None = None,
    ) -> Gauge:
        kept = known.get((tier, client, site, flow))
        if kept is None or kept.query != query:
            kept = Gauge(
                tier,
                query,
                Damper(kept.damper.figure if kept else figure),
                client=client,
                site=site,
                flow=flow,
            )
        kept.stand_in = stand_in
        return kept

    gauges = []
    if (given := spec.demand) and given.prometheus:
        stand_in = given.arrival_rate or 0.0
        gauges.append(gauge(None, given.prometheus.query, stored.requests_per_second, stand_in))
    for tier in spec.tiers:
        if tier.prometheus:
            seconds = (stored.service_seconds or {}).get(tier.name)
            stand_in = 1 / tier.service_rate if tier.service_rate else 0.0
            gauges.append(gauge(tier.name, tier.prometheus.query, seconds, stand_in))
    for client in spec.clients or ():
        told, own = (stored.clients or {}).get(client.name) or ClientFigures(), []
        if client.prometheus:
            stand_in = client.requests_per_second or 0.0
            own.append(gauge(None, client.prometheus.query, told.requests_per_second, stand_in, client.name))
        for site, query in (client.round_trip_queries or {}).items():
            seconds = (told.round_trip_seconds or {}).get(site)
            own.append(gauge(None, query, seconds, client.round_trip_times[site], client.name, site))
        for each in own:
            each.damping = Damping.of(client.demand)
        gauges += own
    for flow in spec.traffic or ():
        if flow.prometheus:
            bits = (stored.bits_per_second or {}).get(flow.name)
            gauges.append(gauge(None, flow.prometheus.query, bits, flow.bandwidth or 0.0, flow=flow.name))
            gauges[-1].damping = Damping.of(flow)
    return gauges
