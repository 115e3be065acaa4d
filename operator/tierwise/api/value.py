"""What a service is worth, and how the cluster weighs that against its costs."""

from pydantic import Field

from tierwise.api.model import LARGEST_COST, Spec

_LARGEST_WEIGHT = 1e6


class Value(Spec):
    revenue: float = Field(ge=0, le=LARGEST_COST)
    """What the service earns an hour. With tiers omitted, it earns the share of its tiers that run."""
    penalty: float = Field(0, ge=0, le=LARGEST_COST)
    """What an hour of missing its target costs."""
    displaceable: bool = False
    """Whether it may be stopped, or lose its optional tiers, for a service that is worth more or has no
    value."""


class Weights(Spec):
    cost: float = Field(1, gt=0, le=_LARGEST_WEIGHT)
    """What one unit of the cost of nodes, peers and priced traffic counts against revenue."""
    penalty: float = Field(1, ge=0, le=_LARGEST_WEIGHT)
    """What one unit of expected penalty counts against revenue."""
    eco: float = Field(0, ge=0, le=LARGEST_COST)
    """The hourly credit for using a node whose eco-efficiency is 1. At 0, eco-efficiency only breaks ties."""
    traffic: float = Field(0, ge=0, le=LARGEST_COST)
    """The hourly cost of 1 Gbit/s over one hop. At 0, hops only break ties."""
