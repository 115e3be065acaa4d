"""Where a service's tiers must be, relative to each other."""

from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator

from tierwise.api.model import DnsLabel, LabelKey, Spec, cel, refuse

NODE, ZONE, CLUSTER = "Node", "Zone", "Cluster"
ZONE_LABEL = "topology.kubernetes.io/zone"

_MIN_DOMAINS = "give minDomains with the type Spread, and with no other"


class Rule(Spec):
    model_config = ConfigDict(
        json_schema_extra=cel(("has(self.minDomains) == (self.type == 'Spread')", _MIN_DOMAINS))
    )

    type: Literal["Together", "Apart", "Spread"]
    """Together keeps all replicas of the tiers in one domain. Apart lets no two of the tiers share a domain,
    or with a single tier no two of its replicas. Spread puts the active replicas of each tier in at least
    minDomains."""
    tiers: list[DnsLabel] = Field(min_length=1, max_length=100)
    """The tiers that it binds."""
    scope: LabelKey
    """What a domain is: Node, Zone, Cluster, or the key of a node label. A peer is always one domain."""
    min_domains: int | None = Field(None, ge=1, le=10_000)
    """For Spread, the fewest domains. Each of the tiers runs at least as many active replicas."""

    @model_validator(mode="after")
    def _rules(self) -> Self:
        if (self.min_domains is not None) != (self.type == "Spread"):
            refuse([(("minDomains",), _MIN_DOMAINS)])
        return self

    @property
    def label(self) -> str | None:
        """The node label whose values are the domains, if it takes one."""
        return {NODE: None, CLUSTER: None, ZONE: ZONE_LABEL}.get(self.scope, self.scope)

    def __str__(self) -> str:
        least = f"at least {self.min_domains} of " if self.min_domains else ""
        return f"{self.type} ({', '.join(self.tiers)}; {least}{self.scope})"
