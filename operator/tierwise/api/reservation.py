"""Room that is held for a demand which may grow."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from tierwise.api.model import FieldFault, Spec, cel, refuse
from tierwise.api.units import Duration

# Beyond this a measurement is a fault of the query, such as a division by nearly nothing.
MOST_REQUESTS_PER_SECOND = 1e9

_ORDERED_RANGE = "max must be at least min"
_RISING = "each percentile must be given once, and a higher one must not have a lower requestsPerSecond"
_SOME_DISTRIBUTION = "give range, quantiles or history"
_ONE_STATED = "give either range or quantiles"
_COVERED = "the highest of the quantiles must be at probabilityPercent or above"


class Range(Spec):
    model_config = ConfigDict(json_schema_extra=cel(("double(self.max) >= double(self.min)", _ORDERED_RANGE)))

    min: float = Field(ge=0, le=MOST_REQUESTS_PER_SECOND)
    """The fewest requests a second."""
    max: float = Field(ge=0, le=MOST_REQUESTS_PER_SECOND)
    """The most requests a second."""

    @model_validator(mode="after")
    def _rules(self) -> Self:
        if self.max < self.min:
            refuse([(("max",), _ORDERED_RANGE)])
        return self


class Quantile(Spec):
    percentile: float = Field(ge=0, le=100)
    """The percentage of the time during which demand is at most requestsPerSecond."""
    requests_per_second: float = Field(ge=0, le=MOST_REQUESTS_PER_SECOND)
    """The demand at that percentile."""


def _rising(quantiles: list[Quantile]) -> list[Quantile]:
    ordered = sorted(quantiles, key=lambda each: each.percentile)
    for lower, higher in pairwise(ordered):
        if lower.percentile == higher.percentile or lower.requests_per_second > higher.requests_per_second:
            raise ValueError(_RISING)
    return ordered


_RISES = (
    "self.all(a, self.exists_one(b, double(b.percentile) == double(a.percentile)) && "
    "self.all(b, double(b.percentile) < double(a.percentile) || "
    "double(b.requestsPerSecond) >= double(a.requestsPerSecond)))"
)
Quantiles = Annotated[
    list[Quantile],
    Field(min_length=1, max_length=32, json_schema_extra=cel((_RISES, _RISING))),
    AfterValidator(_rising),
]


class History(Spec):
    window: Duration
    """How far back the demand's query is read, such as 168h."""


class Reservation(Spec):
    model_config = ConfigDict(
        json_schema_extra=cel(
            ("has(self.range) || has(self.quantiles) || has(self.history)", _SOME_DISTRIBUTION),
            ("!(has(self.range) && has(self.quantiles))", _ONE_STATED),
            (
                "!has(self.quantiles) || "
                "self.quantiles.exists(q, double(q.percentile) >= double(self.probabilityPercent))",
                _COVERED,
            ),
        )
    )

    # Up to 1 is nearly always a fraction meant as a percentage, which would hold nothing.
    probability_percent: float = Field(gt=1, le=100)
    """The promised chance, such as 95, that the room suffices to keep the target."""
    range: Range | None = None
    """Every demand in this range is equally likely."""
    quantiles: Quantiles | None = None
    """Points of the distribution of demand, which is taken to be even between them."""
    history: History | None = None
    """Takes the distribution from the past of demand.prometheus. Until that is known, range or quantiles
    apply, or nothing is held."""
    tiers: Literal["Correlated", "Independent"] = "Correlated"
    """Correlated tiers all see the same demand, so the chance is that of the weakest. Independent ones each
    draw their own, so their chances multiply."""

    @model_validator(mode="after")
    def _rules(self) -> Self:
        faults: list[FieldFault] = []
        if not (self.range or self.quantiles or self.history):
            faults.append(((), _SOME_DISTRIBUTION))
        if self.range and self.quantiles:
            faults.append((("quantiles",), _ONE_STATED))
        if self.quantiles and self.quantiles[-1].percentile < self.probability_percent:
            faults.append((("quantiles",), _COVERED))
        refuse(faults)
        return self
