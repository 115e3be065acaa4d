"""The least and the most that a tier's nodes may have."""

from fractions import Fraction
from typing import Annotated, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from tierwise.api.model import LabelKey, Spec, cel, keyed_by, refuse, repeats
from tierwise.api.units import QUANTITY_SCHEMA, parse_quantity

_SOME_BOUND = "give min, max or both"
_ORDERED = "max must be at least min"
_LARGEST = 1e15


def _in_order(read: str) -> ConfigDict:
    return ConfigDict(
        json_schema_extra=cel(
            ("has(self.min) || has(self.max)", _SOME_BOUND),
            (f"!has(self.min) || !has(self.max) || {read}", _ORDERED),
        )
    )


def exactly(limit: float | str) -> Fraction:
    """A number counts as it was written, and need not have the form of a quantity."""
    return parse_quantity(limit) if isinstance(limit, str) else Fraction(str(limit))


def _check(least: float | str | None, most: float | str | None) -> None:
    if least is None and most is None:
        refuse([((), _SOME_BOUND)])
    if least is not None and most is not None and exactly(most) < exactly(least):
        refuse([(("max",), _ORDERED)])


def _checked_quantity(text: str) -> str:
    parse_quantity(text)
    return text


# Text alone, because older API servers cannot bound the cost of a rule on an int-or-string.
_Memory = Annotated[
    str,
    Field(max_length=64, json_schema_extra={"pattern": str(QUANTITY_SCHEMA["pattern"])}),
    AfterValidator(_checked_quantity),
]


class CpuRange(Spec):
    model_config = _in_order("self.min <= self.max")

    min: int | None = Field(None, ge=0, le=1_000_000)
    """The fewest CPUs."""
    max: int | None = Field(None, ge=0, le=1_000_000)
    """The most CPUs."""

    @model_validator(mode="after")
    def _rules(self) -> Self:
        _check(self.min, self.max)
        return self


class MemoryRange(Spec):
    model_config = _in_order("!quantity(self.min).isGreaterThan(quantity(self.max))")

    min: _Memory | None = None
    """The least memory, such as 30Gi. A node reports a little less than its machine has."""
    max: _Memory | None = None
    """The most memory."""

    @model_validator(mode="after")
    def _rules(self) -> Self:
        _check(self.min, self.max)
        return self


class LabelRange(Spec):
    model_config = _in_order("double(self.min) <= double(self.max)")

    # Shorter than a key may be, to leave room for the name of its copy in thousandths.
    key: LabelKey = Field(max_length=230)
    """A node label whose value is a number. A node without it is ruled out."""
    min: float | None = Field(None, ge=0, le=_LARGEST)
    """Its least value."""
    max: float | None = Field(None, ge=0, le=_LARGEST)
    """Its greatest value."""
    decimal: bool = False
    """Whether its values may have decimals, of which three count. A min or max that has some implies it."""

    @model_validator(mode="after")
    def _rules(self) -> Self:
        _check(self.min, self.max)
        return self


class NodeAttributes(Spec):
    cpu: CpuRange | None = None
    """The node's capacity in whole CPUs."""
    memory: MemoryRange | None = None
    """The node's capacity in memory."""
    labels: list[LabelRange] | None = Field(None, max_length=16, json_schema_extra=keyed_by("key"))
    """Any other figure that a node label holds."""

    @model_validator(mode="after")
    def _rules(self) -> Self:
        refuse(repeats("labels", ("key",), [each.key for each in self.labels or ()]))
        return self
