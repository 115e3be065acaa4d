"""From the answer to a query to its numbers, or to the reason why it has none."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from http import HTTPStatus
from typing import Any

_LONGEST_QUOTE = 300


class Reason(StrEnum):
    """The words that the Measured condition gives."""

    NO_PROMETHEUS = "NoPrometheus"
    UNREACHABLE = "Unreachable"
    TIMEOUT = "Timeout"
    UNAUTHORIZED = "Unauthorized"
    QUERY_FAILED = "QueryFailed"
    BAD_ANSWER = "BadAnswer"
    NO_DATA = "NoData"
    MANY_SERIES = "ManySeries"
    BAD_VALUE = "BadValue"


class QueryError(Exception):
    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(message)
        self.reason = reason


def number(status: int, body: bytes) -> float:
    """Of an instant query."""
    with _as_the_api_has_it(status):
        data = _data(status, body)
        if data["resultType"] == "scalar":
            return float(data["result"][1])
        if data["resultType"] != "vector":
            raise QueryError(Reason.BAD_VALUE, f"it gives a {_quoted(data['resultType'])}, not a number")
        if not data["result"]:
            raise QueryError(Reason.NO_DATA, "it gives no series")
        return float(_floats(data["result"], "value")[1])


def samples(status: int, body: bytes) -> list[tuple[float, float]]:
    """Of a range query: Unix times and values."""
    with _as_the_api_has_it(status):
        series = _data(status, body)["result"]
        return [(float(at), float(value)) for at, value in _floats(series, "values")] if series else []


def within(value: float, least: float, most: float) -> float:
    if math.isnan(value):
        raise QueryError(Reason.BAD_VALUE, "it gives NaN")
    if not least <= value <= most:
        raise QueryError(Reason.BAD_VALUE, f"it gives {value:g}, which is not from {least:g} to {most:g}")
    return abs(value)  # PromQL has a negative zero


def _floats(series: list[Any], key: str) -> Any:
    if len(series) > 1:
        raise QueryError(Reason.MANY_SERIES, f"it gives {len(series)} series, not one; wrap it in sum()")
    if "histogram" in series[0] or "histograms" in series[0]:
        raise QueryError(Reason.BAD_VALUE, "it gives a histogram, not a number")
    return series[0][key]


def _data(status: int, body: bytes) -> Any:
    if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        raise QueryError(Reason.UNAUTHORIZED, f"Prometheus refuses access, with HTTP {status}")
    if HTTPStatus.MULTIPLE_CHOICES <= status < HTTPStatus.BAD_REQUEST:
        raise QueryError(Reason.BAD_ANSWER, "the server redirects; give --prometheus-url the final address")
    answer = json.loads(body)
    if answer["status"] != "success":
        reason = Reason.TIMEOUT if answer.get("errorType") == "timeout" else Reason.QUERY_FAILED
        raise QueryError(reason, f"Prometheus says: {_quoted(answer['error'])}")
    # A store that is down leaves a sum too low and only warns of it. Older servers put mere hints here too.
    for warning in answer.get("warnings") or ():
        if not warning.startswith("PromQL info"):
            raise QueryError(Reason.BAD_ANSWER, f"the answer may be incomplete: {_quoted(warning)}")
    return answer["data"]


@contextmanager
def _as_the_api_has_it(status: int) -> Iterator[None]:
    try:
        yield
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        if status >= HTTPStatus.INTERNAL_SERVER_ERROR:
            raise QueryError(Reason.UNREACHABLE, f"the server is not serving: HTTP {status}") from None
        message = f"the answer, with HTTP {status}, is not one of Prometheus's API"
        raise QueryError(Reason.BAD_ANSWER, message) from None


def _quoted(text: object) -> str:
    return "".join(each if each.isprintable() else " " for each in str(text)[:_LONGEST_QUOTE])
