"""The FederationPeer resource."""

from typing import Self

from pydantic import ConfigDict, Field, model_validator

from tierwise.api.model import LARGEST_COST, Spec, cel, keyed_by, refuse, repeats
from tierwise.api.names import LOCAL
from tierwise.api.pods import Object
from tierwise.api.units import Capacity, Duration

_RESERVED_NAME = f"the name {LOCAL} stands for this cluster"


class InstanceType(Spec):
    name: str = Field(min_length=1, max_length=253)
    """The type's name, unique in the peer."""
    capacity: Capacity
    """The most that one replica on this type may request. A resource that is left out is unlimited."""
    hourly_cost: float = Field(ge=0, le=LARGEST_COST)
    """What one replica on this type costs an hour."""


class PeerSpec(Spec):
    instance_types: list[InstanceType] = Field(
        min_length=1, max_length=1000, json_schema_extra=keyed_by("name")
    )
    """The peer's prices. A replica costs the cheapest type that holds it."""
    limit: Capacity = Field(default_factory=dict)
    """The most that all replicas assigned to this peer may request together."""
    round_trip_time: Duration | None = None
    """How much longer a call to the peer takes than a local one. It counts against the response time."""

    @model_validator(mode="after")
    def _rules(self) -> Self:
        refuse(repeats("instanceTypes", ("name",), [kind.name for kind in self.instance_types]))
        return self


class FederationPeer(Object):
    """Another cluster, for which active replicas are marked when they do not fit here or cost less there."""

    model_config = ConfigDict(json_schema_extra=cel((f"self.metadata.name != '{LOCAL}'", _RESERVED_NAME)))

    spec: PeerSpec

    @model_validator(mode="after")
    def _rules(self) -> Self:
        if self.metadata.name == LOCAL:
            refuse([(("metadata", "name"), _RESERVED_NAME)])
        return self
