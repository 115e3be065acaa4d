"""The answer to a placement problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tierwise_optimizer.problem import Role


@dataclass(frozen=True)
class TierPlan:
    """A node is named once for each replica on it. `burst` is active replicas by peer, without zeros."""

    name: str
    active: tuple[str, ...] = ()
    passive: tuple[str, ...] = ()
    burst: Mapping[str, int] = field(default_factory=dict)

    def nodes(self, role: Role) -> tuple[str, ...]:
        return self.active if role is Role.ACTIVE else self.passive


@dataclass(frozen=True)
class ServicePlan:
    """Tiers are in the service's order. A refused service has a `reason` and lists what it runs now."""

    name: str
    admitted: bool
    tiers: tuple[TierPlan, ...]
    reason: str | None = None


@dataclass(frozen=True)
class Plan:
    """Services are in the problem's order.

    `bound` is a proven lower bound, over plans that admit the same services and shrink no less evenly, on
    `burst_cost` if anything bursts, and else on the `node_cost` of those that burst nothing. Under
    `WHEN_CHEAPER` a bound on `burst_cost` holds for plans whose nodes cost no more. `optimal` says that
    admission, evenness and costs are proven best.

    `moves` are counted as in `Problem`. With a `move_cost`, the bound holds for plans with no more of them.
    """

    services: tuple[ServicePlan, ...]
    node_cost: float
    burst_cost: float
    bound: float | None = None
    optimal: bool = False
    moves: int = 0
