"""The ReplicationPolicy resource."""

from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator

from tierwise.api.model import Spec, cel, refuse
from tierwise.api.pods import Object
from tierwise.api.units import Duration

_SOME_TARGET = "give responseTime, availability or both"
_PERCENTILE_OF = "a percentile needs a responseTime"
_BUDGET = "the goal LeastResponseTime needs a replicaBudget, and no other goal takes one"
_TARGET = "a target is required, unless the goal of sites is LeastResponseTime"


class Target(Spec):
    model_config = ConfigDict(
        json_schema_extra=cel(
            ("has(self.responseTime) || has(self.availability)", _SOME_TARGET),
            ("!has(self.percentile) || has(self.responseTime)", _PERCENTILE_OF),
        )
    )

    response_time: Duration | None = None
    """The time through all tiers: at the percentile if one is given, else the mean of served requests."""
    # Below 1 is nearly always a fraction meant as a percentage, which would undersize the service.
    percentile: float | None = Field(None, ge=1, lt=100)
    """The percentage of requests, such as 95, to serve within responseTime. A request lost to an outage
    is a miss."""
    availability: float | None = Field(None, gt=1, lt=100)
    """The percentage of requests, such as 99.9, that must not be lost to an outage. The default is 95
    for a policy with failures and a mean responseTime, because the mean ignores lost requests."""

    @model_validator(mode="after")
    def _rules(self) -> Self:
        if self.response_time is None and self.percentile is not None:
            refuse([(("responseTime",), _PERCENTILE_OF)])
        if self.response_time is None and self.availability is None:
            refuse([((), _SOME_TARGET)])
        return self


class Failures(Spec):
    active_mtbf: Duration = Field(alias="activeMTBF")
    """The mean time between failures of one active replica."""
    passive_mtbf: Duration | None = Field(None, alias="passiveMTBF")
    """The mean time between failures of one passive replica. The default is activeMTBF."""
    repair_time: Duration
    """The mean time until a failed replica is back."""


class Sites(Spec):
    model_config = ConfigDict(
        json_schema_extra=cel(("(self.goal == 'LeastResponseTime') == has(self.replicaBudget)", _BUDGET))
    )

    goal: Literal["LeastCost", "LeastResponseTime"] = "LeastCost"
    """The cheapest split in which every client meets the target, or the least mean response time."""
    replica_budget: int | None = Field(None, ge=1, le=1_000_000)
    """The most replicas that one service may have, over all its tiers and sites."""

    @model_validator(mode="after")
    def _rules(self) -> Self:
        if (self.goal == "LeastResponseTime") != (self.replica_budget is not None):
            refuse([(("replicaBudget",), _BUDGET)])
        return self


class PolicySpec(Spec):
    model_config = ConfigDict(
        json_schema_extra=cel(
            ("has(self.target) || has(self.sites) && has(self.sites.replicaBudget)", _TARGET)
        )
    )

    target: Target = Field(default_factory=Target.model_construct)
    """What the service must achieve. Every part that is given must hold."""
    failures: Failures | None = None
    """How replicas fail. If left out they do not, and no passive replica is needed."""
    model: Literal["Mixture", "MeanLoad", "Simulation"] = "Mixture"
    """Mixture weighs the response times of all failure states. MeanLoad averages the load over them
    first, which is optimistic. Simulation sends requests through the queues, and is the one model that
    takes service times other than exponential."""
    balancing: Literal["Random", "SharedQueue"] = "Random"
    """Random gives each replica a queue and an equal share, as a Kubernetes Service does. SharedQueue
    gives each tier one queue."""
    sites: Sites | None = None
    """How a service with clients is split over its sites. The default is for the least cost."""

    @model_validator(mode="after")
    def _rules(self) -> Self:
        if "target" not in self.model_fields_set and not (self.sites and self.sites.replica_budget):
            refuse([(("target",), _TARGET)])
        return self


class ReplicationPolicy(Object):
    """A latency and availability target, with the model under which services are sized for it."""

    spec: PolicySpec
