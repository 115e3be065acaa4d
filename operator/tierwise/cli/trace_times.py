"""A column of times, in the spellings that exports and spreadsheets give them."""

import itertools
import re
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime
from functools import lru_cache

from tierwise.cli.trace_options import DateOrder

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:^|,? +(?:at )?|[T:_])(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([AP])\.?M\.?)?"
    r" ?(?:Z|UTC|GMT)? ?(?:([+-])(\d\d):?(\d\d)?)?$",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.IGNORECASE)
_NUMBER = re.compile(r"\d+([.,]\d+)?")
_PACKED_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_HALF_A_DAY_S = 43_200
# From 1973 as Unix seconds, and from 1973 as Unix milliseconds.
_UNIX_S, _UNIX_MS = 1e8, 1e11
_LAST_UNIX_S = 253_000_000_000


class CellError(Exception):
    def __init__(self, index: int, problem: str) -> None:
        super().__init__(problem)
        self.index = index


def is_time(text: str) -> bool:
    try:
        read_times(
            [text], DateOrder.DAY_FIRST if re.match(r"(1[3-9]|[23]\d)\D", text) else DateOrder.MONTH_FIRST
        )
    except CellError:
        return False
    return True


def read_times(texts: Sequence[str], order: DateOrder | None) -> tuple[list[float], bool]:
    """In seconds, and whether they are Unix times. A time with no zone is in UTC."""
    if _NUMBER.fullmatch(texts[0]) and not _PACKED_DATE.fullmatch(texts[0]):
        times = _each(texts, _number)
        return times, times[0] >= _UNIX_S
    if clock := _CLOCK.match(texts[0]):
        if not clock[0][0].isdigit():
            raise CellError(0, _no_time(texts[0]))
        return _within_a_day(_each(texts, _time_of_day)), False
    readings, errors = [], []
    for each in [order] if order else DateOrder:
        try:
            readings.append(_each(texts, lambda text: _instant(text, each)))  # noqa: B023
        except CellError as error:
            errors.append(error)
    if not readings:
        raise max(errors, key=lambda error: error.index)
    for index, (one, other) in enumerate(zip(readings[0], readings[-1], strict=True)):
        if one != other:
            raise CellError(index, f"{texts[index]!r} may have its day or its month first; give --date-order")
    return readings[0], True


def _each(texts: Sequence[str], read: Callable[[str], float]) -> list[float]:
    times = []
    for index, text in enumerate(texts):
        try:
            times.append(read(text))
        except (ValueError, OverflowError):
            raise CellError(index, _no_time(text)) from None
    return times


def _within_a_day(times: list[float]) -> list[float]:
    steps = [later - earlier for earlier, later in itertools.pairwise(times)]
    for index, step in enumerate(steps, 1):
        if abs(step) > _HALF_A_DAY_S and any(step * other < 0 for other in steps):
            raise CellError(index, "its time seems to pass midnight; give each time its date")
    return times


def _no_time(text: str) -> str:
    return f"{text[:64]!r} is not a time like the others, such as 2025-07-01 14:30 or a number of seconds"


def _number(text: str) -> float:
    if not _NUMBER.fullmatch(text):
        raise ValueError
    value = float(text.replace(",", "."))
    seconds = value / 1000 if value >= _UNIX_MS else value
    if seconds > _LAST_UNIX_S:
        raise ValueError
    return seconds


def _time_of_day(text: str) -> float:
    if not (clock := _CLOCK.match(text)):
        raise ValueError
    return _seconds(clock)


def _instant(text: str, order: DateOrder) -> float:
    clock = _CLOCK.search(text)
    return _midnight(text[: clock.start()], order) + _seconds(clock) if clock else _midnight(text, order)


def _seconds(clock: re.Match[str]) -> float:
    hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    if hour > (12 if clock[4] else 24) or minute > 59 or second >= 61:
        raise ValueError
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4].upper() == "P")
    offset = int(clock[6] or 0) * 3600 + int(clock[7] or 0) * 60
    return hour * 3600 + minute * 60 + second + (offset if clock[5] == "-" else -offset)


@lru_cache(maxsize=1024)
def _midnight(text: str, order: DateOrder) -> float:
    parts = re.split(r"[-/., ]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub("", text)).strip(". "))
    if len(parts) == 1:
        return datetime.combine(date.fromisoformat(text), datetime.min.time(), UTC).timestamp()
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        year, month, day = parts
    elif first.isalpha() or (order is DateOrder.MONTH_FIRST and second.isdigit() and "." not in text):
        month, day, year = first, second, third
    else:
        day, month, year = parts
    number = _MONTHS.index(month[:3].lower()) + 1 if month.isalpha() else int(month)
    century = 0 if len(year) > 2 else 1900 if int(year) >= 69 else 2000
    return datetime(century + int(year), number, int(day), tzinfo=UTC).timestamp()
