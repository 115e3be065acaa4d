"""A column of numbers, whichever mark it has for decimals and for thousands."""

import math
import re
from collections.abc import Sequence

from tierwise.cli.trace_options import DecimalMark
from tierwise.cli.trace_times import CellError

_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none", "undefined"}
_MARKS = {DecimalMark.POINT: (".", ","), DecimalMark.COMMA: (",", ".")}
_FORMS = {
    mark: re.compile(
        rf"\+?(([1-9]\d{{0,2}}([{group} '\u2019]\d{{3}})+|\d+)([{point}]\d*)?|[{point}]\d+)([eE][-+]?\d+)?"
    )
    for mark, (point, group) in _MARKS.items()
}


def read_values(texts: Sequence[str], mark: DecimalMark | None, delimiter: str) -> list[float]:
    """A missing value is NaN."""
    readings, errors = [], []
    for each in [mark] if mark else DecimalMark:
        try:
            readings.append([_value(index, text, each) for index, text in enumerate(texts)])
        except CellError as error:
            errors.append(error)
    if not readings:
        raise max(errors, key=lambda error: error.index)
    for index, (one, other) in enumerate(zip(readings[0], readings[-1], strict=True)):
        # Where a comma is the decimal mark, it does not also part the columns.
        if one != other and not math.isnan(one) and not (delimiter == "," and "." in texts[index]):
            raise CellError(index, f"{texts[index]!r} may be {one:g} or {other:g}; give --decimal-mark")
    return readings[0]


def _value(index: int, text: str, mark: DecimalMark) -> float:
    if text.lower() in _MISSING:
        return math.nan
    if _FORMS[mark].fullmatch(text):
        point, group = _MARKS[mark]
        value = float(re.sub(f"[{group} '\u2019]", "", text).replace(point, "."))
        if math.isfinite(value):
            return value
    raise CellError(index, f"{text[:64]!r} is not a number of zero or more, written like the others")
