"""What a service is worth, and how the cluster weighs that against its costs."""

from typing import Self

from pydantic import ConfigDict, Field, model_validator

from tierwise.api.model import LARGEST_COST, Spec, cel, refuse

_LARGEST_WEIGHT = 1e6
_NO_TRAFFIC = "traffic must be 0, because placement does not weigh the traffic between tiers"


class Value(Spec):
    revenue: float = Field(ge=0, le=LARGEST_COST)
    """What the service earns an hour. With tiers omitted, it earns the share of its tiers that run."""
    penalty: float = Field(0, ge=0, le=LARGEST_COST)
    """What an hour of missing its target costs."""
    displaceable: bool = False
    """Whether it may be stopped, or lose its optional tiers, for a service that is worth more or has no
    value."""


class Weights(Spec):
    model_config = ConfigDict(
        json_schema_extra=cel(("!has(self.traffic) || self.traffic == 0.0", _NO_TRAFFIC))
    )

    cost: float = Field(1, gt=0, le=_LARGEST_WEIGHT)
    """What one unit of the cost of nodes and peers counts against revenue."""
    penalty: float = Field(1, ge=0, le=_LARGEST_WEIGHT)
    """What one unit of expected penalty counts against revenue."""
    eco: float = Field(0, ge=0, le=LARGEST_COST)
    """The hourly credit for using a node whose eco-efficiency is 1. At 0, eco-efficiency only breaks ties."""
    traffic: float = 0
    """What the traffic between tiers counts. It can only be 0."""

    @model_validator(mode="after")
    def _rules(self) -> Self:
        if self.traffic:
            refuse([(("traffic",), _NO_TRAFFIC)])
        return self
