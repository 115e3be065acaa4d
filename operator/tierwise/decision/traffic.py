"""What a plan puts on the network. Only replicas that serve carry traffic, so held slots are left out."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from tierwise.api.rules import NODE
from tierwise.api.status import LinkStatus
from tierwise.snapshot.network import Gap
from tierwise_optimizer.checker import Traffic, measure_traffic
from tierwise_optimizer.plan import Link, Plan, ServicePlan, TierPlan
from tierwise_optimizer.problem import Flow, Node, Problem, Service

Serving = Mapping[str, tuple[TierPlan, ...]]
"""By service."""
_ROUNDING = 1 + 1e-9


class Load(NamedTuple):
    """In bits a second."""

    link: Link
    bits: float
    limit: float

    @property
    def is_over(self) -> bool:
        return self.bits > self.limit * _ROUNDING

    @property
    def utilisation(self) -> float:
        return self.bits / self.limit if self.limit else math.inf


@dataclass(frozen=True)
class ServiceTraffic:
    """Of the flows that have an end in the service. `overloaded` are links that they load."""

    hop_traffic: float = 0.0
    cost: float = 0.0
    overloaded: tuple[Link, ...] = ()
    lacking: Mapping[Link, float] = field(default_factory=dict)
    gaps: tuple[Gap, ...] = ()


@dataclass(frozen=True)
class Network:
    """It is worked out when first asked, so one that equals the last saves the work."""

    problem: Problem = field(default=Problem((), ()), compare=False)
    serving: Serving = field(default_factory=dict)
    basis: object = None

    @classmethod
    def of(cls, problem: Problem, serving: Serving) -> "Network":
        if not problem.flows:
            return cls()
        limits = {node.name: node.bandwidth for node in problem.nodes}
        return cls(problem, serving, (problem.flows, problem.levels, limits, problem.weights))

    @cached_property
    def whole(self) -> Traffic:
        return self._measured(self.problem.flows)

    @cached_property
    def loads(self) -> list[Load]:
        """The busiest first: by the share of the limit, and then by load."""
        uplinks = {level.name: level.uplink for level in self.problem.levels}
        loads = (
            Load(link, bits, uplinks[link.level] if link.level else self._nodes[link.path[0]].bandwidth)
            for link, bits in self.whole.loads.items()
        )
        return sorted(
            loads, key=lambda each: (-round(each.utilisation, 9), -round(each.bits), link_order(each.link))
        )

    @cached_property
    def overloaded(self) -> list[Link]:
        return [each.link for each in self.loads if each.is_over]

    @cached_property
    def by_service(self) -> dict[str, ServiceTraffic]:
        flows = defaultdict(list)
        for flow in self.problem.flows:
            for name in services_of([flow]):
                flows[name].append(flow)
        found = {}
        for name, own in flows.items():
            traffic = self._measured(tuple(own))
            overloaded = sorted(traffic.loads.keys() & self.overloaded, key=link_order)
            found[name] = ServiceTraffic(traffic.hop_traffic, traffic.cost, tuple(overloaded))
        return found

    @cached_property
    def _nodes(self) -> dict[str, Node]:
        return {node.name: node for node in self.problem.nodes}

    @cached_property
    def _services(self) -> dict[str, Service]:
        return {service.name: service for service in self.problem.services}

    def _measured(self, flows: tuple[Flow, ...]) -> Traffic:
        names = sorted(services_of(flows))
        used = {node for name in names for tier in self.serving[name] for node in tier.active}
        part = replace(
            self.problem,
            nodes=tuple(map(self._nodes.__getitem__, used)),
            services=tuple(map(self._services.__getitem__, names)),
            flows=flows,
        )
        return measure_traffic(part, Plan(tuple(ServicePlan(n, True, self.serving[n]) for n in names), 0, 0))


def services_of(flows: Iterable[Flow]) -> set[str]:
    return {end.service for flow in flows for end in (flow.source, flow.target) if end}


def as_served(plan: Plan, changed: Serving | None = None) -> Serving:
    return {each.name: each.tiers for each in plan.services} | dict(changed or {})


def link_status(link: Link, bits: float, limit: float = math.inf) -> LinkStatus:
    """In whole bits, rounded up so that what is said to lack is enough."""
    return LinkStatus(
        level=link.level or NODE,
        name="/".join(link.path),
        direction="Out" if link.outgoing else "In",
        bits_per_second=float(math.ceil(round(bits, 2))),
        limit=limit if limit < math.inf else None,
    )


def link_order(link: Link) -> tuple[object, ...]:
    """From the top of the tree."""
    return link.level is None, len(link.path), link.path, not link.outgoing
