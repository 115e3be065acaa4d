"""The flags that settle what a CSV file leaves open."""

from dataclasses import dataclass
from enum import StrEnum


class Values(StrEnum):
    RATES = "rates"
    COUNTS = "counts"


class DateOrder(StrEnum):
    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


@dataclass(frozen=True)
class CsvOptions:
    column: str | None = None
    values: Values | None = None
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
