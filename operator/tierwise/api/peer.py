"""The FederationPeer resource."""

from typing import Self

from pydantic import ConfigDict, Field, model_validator

from tierwise.api.model import LARGEST_COST, DnsLabel, ObjectName, Spec, cel, keyed_by, refuse, repeats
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


class SecretReference(Spec):
    name: ObjectName
    """The name of a Secret in the operator's namespace."""
    key: str | None = Field(None, max_length=253, pattern=r"^[-._a-zA-Z0-9]+$")
    """The key that holds the kubeconfig. The default is kubeconfig, or else the Secret's only key."""


class PeerSpec(Spec):
    instance_types: list[InstanceType] = Field(
        min_length=1, max_length=1000, json_schema_extra=keyed_by("name")
    )
    """The peer's prices. A replica costs the cheapest type that holds it."""
    limit: Capacity = Field(default_factory=dict)
    """The most that all replicas assigned to this peer may request together."""
    round_trip_time: Duration | None = None
    """How much longer a call to the peer takes than a local one. It counts against the response time."""
    kubeconfig_secret_ref: SecretReference | None = None
    """The way in: a kubeconfig with only a server, inline certificates and a token. Without it, replicas are
    marked for the peer and not started."""
    namespaces: list[DnsLabel] | None = Field(None, max_length=5000)
    """The namespaces whose services may use the peer. The default is all."""
    grace_period: Duration | None = None
    """How long its replicas still count while the peer is out of reach. The default is 2m."""
    start_timeout: Duration | None = None
    """How long a pod there may wait for a node before its replica goes elsewhere. It has ten times as long to
    become Ready. The default is 1m."""
    drain_time: Duration | None = None
    """How long a pod there runs on after it has left its Services. The default is 5s."""

    @property
    def grace_s(self) -> float:
        return self.grace_period or 120.0

    @property
    def start_s(self) -> float:
        return self.start_timeout or 60.0

    @property
    def drain_s(self) -> float:
        return self.drain_time or 5.0

    def is_open_to(self, namespace: str) -> bool:
        return self.namespaces is None or namespace in self.namespaces

    @model_validator(mode="after")
    def _rules(self) -> Self:
        refuse(repeats("instanceTypes", ("name",), [kind.name for kind in self.instance_types]))
        return self


class FederationPeer(Object):
    """Another cluster, to which active replicas go when they do not fit here or cost less there."""

    model_config = ConfigDict(json_schema_extra=cel((f"self.metadata.name != '{LOCAL}'", _RESERVED_NAME)))

    spec: PeerSpec

    @model_validator(mode="after")
    def _rules(self) -> Self:
        if self.metadata.name == LOCAL:
            refuse([(("metadata", "name"), _RESERVED_NAME)])
        return self
