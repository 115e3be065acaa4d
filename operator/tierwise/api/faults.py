"""Bad input, named by file, object and field."""

from dataclasses import dataclass

from pydantic import ValidationError
from pydantic_core import ErrorDetails


@dataclass(frozen=True)
class Fault:
    """`reason` is the word that a status condition gives for it."""

    subject: str
    field: str
    problem: str
    reason: str = "InvalidSpec"
    source: str = ""

    def __str__(self) -> str:
        return ": ".join(part for part in (self.source, self.subject, self.field, self.problem) if part)


class InputError(Exception):
    """Input that cannot be used. Its text is complete, and is shown without a traceback."""

    def __init__(self, *faults: Fault | str) -> None:
        super().__init__("\n".join(map(str, faults)))


def field_problems(error: ValidationError) -> list[tuple[str, str]]:
    return [(_path(detail["loc"]), _problem(detail)) for detail in error.errors(include_url=False)]


def _path(location: tuple[str | int, ...]) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")


def _problem(detail: ErrorDetails) -> str:
    match detail["type"]:
        case "extra_forbidden":
            return "unknown field"
        case "missing":
            return "is required"
        case "model_type" | "dict_type":
            return "must be a mapping"
        case "rule":
            return detail["msg"]
        case "value_error":
            return detail["msg"].removeprefix("Value error, ")
    text = detail["msg"].replace("Input should", "must", 1)
    given = detail["input"]
    return f"{text}, not {repr(given)[:64]}" if isinstance(given, str | int | float) else text
