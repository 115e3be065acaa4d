"""The placement problem: nodes, services with their replication patterns, peers and rules.

This is the model of Gullhav's Paper III, widened for real clusters. Amounts are whole numbers in any
unit, so long as one resource keeps one unit. A node's room beyond 2^50 of a resource is not counted,
nor all of a quota's if its replicas could take more than 2^60.
Costs are per hour, finite and not negative.

**New and staying replicas.** Real clusters hold replicas that break our rules, and a plan must be able
to leave them be. A replica *stays* when it runs now on the node that the plan gives it, and either
`Problem.keep_running` is set or its service is refused. Every other replica is *new*. A rule binds only
where a new replica takes part in it, and then it counts the staying ones too.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

Resources = Mapping[str, int]
"""Amount by resource name. A resource that is left out is zero, unless a field says otherwise."""

Domains = Mapping[str, str]
"""Topology domain, such as a zone, by node name. A node that is left out is in no domain."""


class Role(StrEnum):
    ACTIVE = "active"
    PASSIVE = "passive"


class BurstMode(StrEnum):
    WHEN_FULL = "WhenFull"
    WHEN_CHEAPER = "WhenCheaper"


class Group(NamedTuple):
    """The replicas of one tier in one role."""

    service: str
    tier: str
    role: Role


@dataclass(frozen=True, order=True)
class Pattern:
    """A replication pattern: replica counts in the order of the service's tiers (k and m)."""

    active: tuple[int, ...]
    passive: tuple[int, ...]


@dataclass(frozen=True)
class Node:
    """`room` is what others leave for our replicas and the backup pool; `cost` is paid if it hosts any.

    A node with a new replica holds all its replicas and its pool in `room`, in every resource.
    """

    name: str
    room: Resources
    cost: float = 1.0


@dataclass(frozen=True)
class Replicas:
    """A tier in one role: what one replica takes, where new ones may go (None: anywhere), where they run."""

    demand: Resources
    eligible: frozenset[str] | None = None
    running: tuple[str, ...] = ()


@dataclass(frozen=True)
class Tier:
    """`promotion` is the step from passive to active. A node's backup pool is, resource by resource, the
    largest step among its passive replicas. `max_per_node` counts both roles. Passive replicas never burst.
    """

    name: str
    active: Replicas
    passive: Replicas
    promotion: Resources = field(default_factory=dict)
    max_per_node: int = 1
    may_burst: bool = True

    def replicas(self, role: Role) -> Replicas:
        return self.active if role is Role.ACTIVE else self.passive


@dataclass(frozen=True)
class Service:
    """Admitted whole, in one of its patterns, or refused. With no patterns it is always refused.

    A refused service's running replicas all stay, and it gets no others.
    """

    name: str
    tiers: tuple[Tier, ...]
    patterns: tuple[Pattern, ...]


@dataclass(frozen=True)
class InstanceType:
    """A resource that `capacity` leaves out is unlimited."""

    capacity: Resources
    cost: float


@dataclass(frozen=True)
class Peer:
    """A replica costs the cheapest type that holds it. `limit` caps the sum of the resources it lists."""

    name: str
    instance_types: tuple[InstanceType, ...]
    limit: Resources = field(default_factory=dict)


@dataclass(frozen=True)
class Apart:
    """Pod anti-affinity: no replica of `first` shares a domain with another replica of `second`.

    The two may be the same group. It binds each pair of which at least one is new.
    """

    first: Group
    second: Group
    domains: Domains


@dataclass(frozen=True)
class Near:
    """Pod affinity: each new replica of `subject` is in a domain that is `anchored` by other people's
    pods, or that holds a replica of one of the `anchors` other than `subject`.

    If `subject` is among the `anchors`, a staying replica of its own anchors a domain too; and if nothing
    at all anchors any domain, its replicas may found one: they then all share a single domain.
    """

    subject: Group
    anchors: frozenset[Group]
    domains: Domains
    anchored: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Spread:
    """A topology spread constraint. A domain's count is its `others` plus its replicas of `counted`.

    Each new replica of `subject` is in a domain whose count is at most `max_skew` above the least count
    of any domain. With fewer than `min_domains` domains, the least count is taken as zero.

    Under `keep_running`, a `subject` that shrinks should stay spread. That is a goal and never a reason
    to refuse. A domain that keeps a replica is *uneven* by as much as its count is above both that limit
    and the count that any domain which loses a replica would have with one of them back. Keeping replicas
    in no domain while a domain loses one is uneven by one. Replicas beyond `max_per_node` are dropped
    first in any case, so they are compared only with each other, and so are the rest.
    """

    subject: Group
    counted: frozenset[Group]
    domains: Domains
    max_skew: int
    others: Mapping[str, int] = field(default_factory=dict)
    min_domains: int = 1


Rule = Apart | Near | Spread


@dataclass(frozen=True)
class Quota:
    """A limit on the replicas that some groups have on nodes. Burst replicas and backup pools take none.

    `usage` is what one replica of a group takes, in resources that need not be those of nodes. `room` caps
    the sum of each resource that it lists, if a new replica takes any of that resource.
    """

    name: str
    room: Resources
    usage: Mapping[Group, Resources]


@dataclass(frozen=True)
class Problem:
    """Plans are compared by these goals, each before the next:

    1. the most admitted services among those with a running replica, then the most admitted services;
    2. the least unevenness in groups that shrink (see `Spread`);
    3. `WHEN_FULL`: the least burst cost, the fewest replicas burst at no charge, the least node cost.
       `WHEN_CHEAPER`: the least sum of both costs.

    Ties go, as far as time allows, to services earlier in the list, then to the fewest replicas started
    and stopped, then to earlier patterns.

    With `keep_running`, no replica moves or gives way to a burst one: each group keeps as many of its
    running replicas as its pattern allows. A group that shrinks first drops those of its replicas that
    are beyond `max_per_node` on their node, counting that group alone.

    Without it, each move adds `move_cost` to the node cost. A group's moves are the running replicas that it
    could have kept, given its pattern, and does not.

    `max_services_per_node` binds a node with a new replica, and `max_passive_per_node` one with a new
    passive replica. `Tier.max_per_node` binds a node with a new replica of that tier.
    """

    nodes: tuple[Node, ...]
    services: tuple[Service, ...]
    peers: tuple[Peer, ...] = ()
    rules: tuple[Rule, ...] = ()
    max_services_per_node: int | None = None
    max_passive_per_node: int = 4
    burst: BurstMode = BurstMode.WHEN_FULL
    keep_running: bool = False
    move_cost: float = 0.0
    quotas: tuple[Quota, ...] = ()
