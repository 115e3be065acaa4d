"""A trace from a range of Prometheus's history."""

import math

from tierwise.api.faults import InputError
from tierwise.prometheus.answers import QueryError
from tierwise.prometheus.client import PrometheusClient
from tierwise.prometheus.settings import PrometheusSettings
from tierwise.replay.trace import Trace


async def query_trace(
    settings: PrometheusSettings, query: str, start_s: int, end_s: int, step_s: int
) -> Trace:
    """What the operator would take for bad data is a gap."""
    try:
        async with PrometheusClient(settings) as client:
            samples = await client.samples(query, start_s, step_s, (end_s - start_s) // step_s)
    except QueryError as error:
        raise InputError(f"the query fails: {error}") from None
    good = [(at, value) for at, value in samples if 0 <= value < math.inf]
    if not good:
        raise InputError("the query gives no number of zero or more in that range")
    return Trace.of([at for at, _ in good], [value for _, value in good], step_s, dated=True)
