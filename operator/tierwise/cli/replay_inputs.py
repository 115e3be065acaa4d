"""The service and the trace that `tierwise replay` works on."""

import asyncio
import time
from dataclasses import dataclass

from tierwise.api.demand import MOST_REQUESTS_PER_SECOND
from tierwise.api.faults import InputError
from tierwise.api.service import MultiTierService
from tierwise.api.units import parse_duration
from tierwise.cli.files import read_bytes
from tierwise.cli.trace_file import read_trace
from tierwise.cli.trace_options import CsvOptions
from tierwise.cli.trace_query import query_trace
from tierwise.cli.trace_times import CellError, read_times
from tierwise.prometheus.settings import PrometheusSettings
from tierwise.replay.trace import LONGEST_S, Trace
from tierwise.snapshot.cluster import Snapshot
from tierwise.snapshot.services import ServiceView

_TOO_LONG = f"a replay takes {LONGEST_S // 86_400} days at most"
_MOST_SAMPLES = 1_000_000


@dataclass(frozen=True)
class Range:
    """As the flags give it."""

    query: str | None = None
    span: str | None = None
    end: str | None = None
    step: str | None = None

    def seconds(self) -> tuple[int, int, int]:
        """Start, end and step."""
        span_s, step_s = (
            _whole_seconds("--range", self.span or "24h"),
            _whole_seconds("--step", self.step or "1m"),
        )
        if span_s > LONGEST_S:
            raise InputError(f"--range: {_TOO_LONG}")
        if not 2 <= span_s // step_s <= _MOST_SAMPLES:
            raise InputError(f"--range: must be from 2 to {_MOST_SAMPLES:,} times --step")
        try:
            (end_s,), dated = read_times([self.end], None) if self.end else ([time.time()], True)
        except CellError:
            dated = False
        if not dated:
            raise InputError(f"--end: {self.end!r} is not a time such as 2025-07-01T12:00Z")
        return int(end_s) - span_s, int(end_s), step_s


@dataclass(frozen=True)
class Source:
    """A file or Prometheus. Raises if the flags of the two are mixed."""

    path: str | None
    csv: CsvOptions
    prometheus: PrometheusSettings
    range: Range

    def __post_init__(self) -> None:
        if (self.path is None) == (self.prometheus.url is None):
            raise InputError("give either --trace or --prometheus-url")
        if self.path is None and self.csv != CsvOptions():
            raise InputError("--column, --values, --date-order and --decimal-mark need --trace")
        if self.path is not None and self.range != Range():
            raise InputError("--query, --range, --end and --step need --prometheus-url")

    def read(self, service: ServiceView, scale: float) -> Trace:
        if self.path is None:
            query = self.range.query or _own_query(service)
            trace = asyncio.run(query_trace(self.prometheus, query, *self.range.seconds()))
        else:
            trace = read_trace(*read_bytes(self.path), self.csv)
        if trace.duration_s > LONGEST_S:
            raise InputError(f"the trace spans {trace.duration_s / 86_400:,.0f} days, and {_TOO_LONG}")
        if trace.known_s and trace.peak * scale > MOST_REQUESTS_PER_SECOND:
            raise InputError(
                f"the trace peaks at {trace.peak * scale:g} requests a second, which is beyond belief"
            )
        if not trace.requests * scale:
            raise InputError("the trace holds no requests")
        return trace.scaled(scale)


def choose_service(snapshot: Snapshot, name: str | None) -> ServiceView:
    found = [each for each in snapshot.services if name in (None, each.name, each.item.metadata.name)]
    if len(found) != 1:
        names = ", ".join(each.name for each in snapshot.services)
        raise InputError(f"--service: must name one of {names}" if names else "there is no service to replay")
    (service,) = found
    if service.faults:
        raise InputError(*service.faults)
    if service.spec and service.spec.clients:
        raise InputError(service.item.fault("spec.clients", "cannot be replayed, as a trace has one demand"))
    if service.policy is None:
        raise InputError(service.item.fault("spec.policyRef", "is required, as a replay needs a target"))
    return service


def _own_query(service: ServiceView) -> str:
    demand = service.item.parsed(MultiTierService).spec.demand
    if demand is None or demand.prometheus is None:
        raise InputError(f"{service.name} has no demand.prometheus.query; give --query")
    return demand.prometheus.query


def _whole_seconds(flag: str, text: str) -> int:
    try:
        seconds = parse_duration(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None
    if seconds % 1:
        raise InputError(f"{flag}: must be whole seconds")
    return int(seconds)
