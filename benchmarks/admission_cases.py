"""Admission cases in the terms of Konstanteli et al., and their translation into a placement problem.

The paper gives its profiles' sizes and kinds of rules but not their figures, so those are drawn here, around
the figures of its case study.
"""

import random
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from tierwise_optimizer.plan import Plan, ServicePlan, TierPlan
from tierwise_optimizer.problem import (
    Apart,
    Group,
    Node,
    Pattern,
    Problem,
    Replicas,
    Role,
    Rule,
    Service,
    Span,
    Terms,
    Tier,
    Weights,
)

MOST_REPLICAS = 5
LEVELS = (3, 4, 5)
"""The replicas of each accepted component. Demand is uniform and fully correlated, and 60% is promised."""
COST_WEIGHT, PENALTY_WEIGHT, ECO_WEIGHT = 0.5, 0.5, 0.25

Allocation = Sequence[Sequence[Mapping[int, int]]]
"""By service and component, the replicas on each host."""


class Profile(NamedTuple):
    services: int
    components: int
    subnets: int


@dataclass(frozen=True)
class Host:
    capacity: int
    cost: float
    eco: float
    subnet: int

    @property
    def weighted_cost(self) -> float:
        return COST_WEIGHT * self.cost - ECO_WEIGHT * self.eco


@dataclass(frozen=True)
class Request:
    """A service. Its first component is on at least two hosts, and the listed pairs are kept apart."""

    gain: float
    penalty: float
    sizes: tuple[int, ...]  # of a replica, by component
    other_subnets: tuple[tuple[int, int], ...]
    other_hosts: tuple[tuple[int, int], ...]

    def worth(self, accepted: int, level: int) -> float:
        """Its term of equation 14, with so many components."""
        risk = 1 - level / MOST_REPLICAS
        return accepted / len(self.sizes) * (self.gain - PENALTY_WEIGHT * risk * self.penalty)

    def combinations(self) -> Iterator[tuple[tuple[int, ...], float]]:
        """Replicas by component, with their worth."""
        for level, accepted in product(LEVELS, product((1, 0), repeat=len(self.sizes))):
            if any(accepted):
                yield tuple(level * each for each in accepted), self.worth(sum(accepted), level)


@dataclass(frozen=True)
class Case:
    hosts: tuple[Host, ...]
    requests: tuple[Request, ...]

    def objective(self, allocation: Allocation) -> float:
        worth = 0.0
        for request, components in zip(self.requests, allocation, strict=True):
            if counts := [sum(hosts.values()) for hosts in components if hosts]:
                worth += request.worth(len(counts), min(counts))
        used = {host for components in allocation for hosts in components for host in hosts}
        return worth - sum(self.hosts[host].weighted_cost for host in used)


def generated(profile: Profile, hosts: int, seed: int) -> Case:
    chance = random.Random(f"{profile} {seed}")

    def request(number: int) -> Request:
        gain, pairs = (
            profile.components * chance.uniform(10, 20),
            [(at, at + 1) for at in range(profile.components - 1)],
        )
        sizes = tuple(chance.choice((1, 2)) for _ in range(profile.components))
        by_subnet, by_host = tuple(pairs[number % 2 :: 2]), tuple(pairs[1 - number % 2 :: 2])
        return Request(round(gain, 2), round(gain * chance.uniform(0.3, 1), 2), sizes, by_subnet, by_host)

    def host(number: int) -> Host:
        capacity = chance.choice((2, 4, 8))
        cost, eco = capacity * chance.uniform(1, 1.5), chance.random()
        return Host(capacity, round(cost, 2), round(eco, 2), number % profile.subnets)

    requests = tuple(map(request, range(profile.services)))
    return Case(tuple(map(host, range(hosts))), requests)


def problem_of(case: Case) -> Problem:
    nodes = tuple(Node(str(n), {"cpu": h.capacity}, h.cost, h.eco) for n, h in enumerate(case.hosts))
    subnets = {str(number): str(host.subnet) for number, host in enumerate(case.hosts)}
    hosts = {node.name: node.name for node in nodes}
    services, rules = [], list[Rule]()
    for number, request in enumerate(case.requests):
        tiers = tuple(
            Tier(f"c{at}", Replicas({"cpu": size}), Replicas({}), max_per_node=MOST_REPLICAS, optional=True)
            for at, size in enumerate(request.sizes)
        )
        worths = dict(request.combinations())
        patterns = tuple(Pattern(counts, (0,) * len(counts)) for counts in worths)
        services.append(
            Service(f"s{number}", tiers, patterns, tuple(map(Terms, worths.values())), valued=True)
        )
        groups = [Group(f"s{number}", tier.name, Role.ACTIVE) for tier in tiers]
        rules.append(Span(groups[0], hosts, 2))
        rules += (Apart(groups[first], groups[second], subnets) for first, second in request.other_subnets)
        rules += (Apart(groups[first], groups[second], hosts) for first, second in request.other_hosts)
    return Problem(nodes, tuple(services), rules=tuple(rules), weights=Weights(COST_WEIGHT, ECO_WEIGHT))


def allocation_of(plan: Plan) -> Allocation:
    return [[Counter(map(int, tier.active)) for tier in service.tiers] for service in plan.services]


def plan_of(case: Case, allocation: Allocation) -> Plan:
    """For the checker."""
    services = []
    for number, components in enumerate(allocation):
        tiers = (
            TierPlan(f"c{at}", tuple(map(str, Counter(on).elements()))) for at, on in enumerate(components)
        )
        services.append(ServicePlan(f"s{number}", any(components), tuple(tiers)))
    used = {host for components in allocation for hosts in components for host in hosts}
    cost = sum(case.hosts[host].cost for host in used)
    return Plan(tuple(services), cost, 0, net_value=case.objective(allocation))
