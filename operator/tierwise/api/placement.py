"""The ClusterPlacement resource."""

from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator

from tierwise.api.model import Spec, cel, refuse
from tierwise.api.pods import Object

NAME = "default"
_ONLY_ONE = f"a cluster has one ClusterPlacement, and it is named {NAME}"


class PlacementSpec(Spec):
    max_services_per_node: int | None = Field(None, ge=1, le=1_000_000)
    """The most MultiTierServices with replicas on one node. The default is no limit."""
    max_passive_per_node: int = Field(4, ge=0, le=1_000_000)
    """The most passive replicas that share one node's backup pool."""
    burst: Literal["WhenFull", "WhenCheaper"] = "WhenFull"
    """WhenFull seeks the least burst cost first and then the least node cost. WhenCheaper seeks the least
    sum."""


class ClusterPlacement(Object):
    """Limits for the whole cluster, and a summary of the current plan. Optional, and named default."""

    model_config = ConfigDict(json_schema_extra=cel((f"self.metadata.name == '{NAME}'", _ONLY_ONE)))

    spec: PlacementSpec = Field(default_factory=PlacementSpec)

    @model_validator(mode="after")
    def _rules(self) -> Self:
        if self.metadata.name != NAME:
            refuse([(("metadata", "name"), _ONLY_ONE)])
        return self
