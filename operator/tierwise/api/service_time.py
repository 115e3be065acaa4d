"""How a tier's service times vary around their mean."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from tierwise.api.model import FieldFault, Spec, cel, refuse

_VARIATION = "give coefficientOfVariation with the distribution Lognormal, and with no other"
_SAMPLES = "give samples with the distribution Empirical, and with no other"


class ServiceTime(Spec):
    model_config = ConfigDict(
        json_schema_extra=cel(
            ("has(self.coefficientOfVariation) == (self.distribution == 'Lognormal')", _VARIATION),
            ("has(self.samples) == (self.distribution == 'Empirical')", _SAMPLES),
        )
    )

    distribution: Literal["Exponential", "Lognormal", "Constant", "Empirical"]
    """Any but Exponential needs a policy with the model Simulation, or no policy."""
    coefficient_of_variation: float | None = Field(None, gt=0, le=10)
    """A lognormal's standard deviation over its mean. That of exponential times is 1."""
    samples: list[Annotated[float, Field(gt=0)]] | None = Field(None, min_length=1, max_length=10_000)
    """Measured service times, without waiting, in any one unit. They give the shape only, and are scaled
    to a mean of 1 / serviceRate."""

    @model_validator(mode="after")
    def _rules(self) -> Self:
        faults: list[FieldFault] = []
        if (self.coefficient_of_variation is not None) != (self.distribution == "Lognormal"):
            faults.append((("coefficientOfVariation",), _VARIATION))
        if (self.samples is not None) != (self.distribution == "Empirical"):
            faults.append((("samples",), _SAMPLES))
        refuse(faults)
        return self
