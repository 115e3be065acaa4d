"""Build the `Instance` of a problem."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from tierwise_optimizer.placement.arrays import Bools, Ints
from tierwise_optimizer.placement.flows import Flows
from tierwise_optimizer.placement.instance import (
    REFUSED,
    IndexedGroup,
    IndexedService,
    IndexedTerms,
    Instance,
)
from tierwise_optimizer.placement.network import Network
from tierwise_optimizer.placement.outposts import Outposts, cost_cap, slack_units
from tierwise_optimizer.placement.quotas import index_quotas
from tierwise_optimizer.placement.tariff import Tariff
from tierwise_optimizer.placement.topology import IndexedRule, index_rules
from tierwise_optimizer.problem import (
    BurstMode,
    Group,
    Problem,
    Resources,
    Role,
    Service,
    Span,
    Terms,
    Tier,
    Together,
)

# Room is cut off here and demand just above, so that an absurd request fits nowhere and overflows nothing.
_LARGEST_AMOUNT = 2**50


class _Units:
    """Counts each resource in the largest unit that divides its demands, which loses nothing."""

    def __init__(self, tiers: Iterable[Tier]) -> None:
        units: dict[str, int] = {}
        for tier in tiers:
            for amounts in (tier.active.demand, tier.passive.demand, tier.promotion):
                for resource, amount in amounts.items():
                    if amount > 0:
                        units[resource] = math.gcd(units.get(resource, 0), amount)
        self.units = dict(sorted(units.items()))

    def room(self, amounts: Resources, most: int = _LARGEST_AMOUNT) -> list[int]:
        return [min(max(amounts.get(name, 0), 0) // unit, most) for name, unit in self.units.items()]

    def table(self, rooms: Collection[Resources]) -> Ints:
        """By resource and node."""
        table = np.array([self.room(room) for room in rooms], dtype=np.int64)
        return table.reshape(len(rooms), len(self.units)).T.copy()

    def demand(self, amounts: Resources) -> Ints:
        return np.array(self.room(amounts, _LARGEST_AMOUNT + 1), dtype=np.int64)

    def limit(self, amounts: Resources) -> dict[int, int]:
        room = self.room(amounts)
        return {resource: room[resource] for resource, name in enumerate(self.units) if name in amounts}


def index(problem: Problem) -> Instance:
    units = _Units(tier for service in problem.services for tier in service.tiers)
    names = [Group(s.name, tier.name, role) for s in problem.services for tier in s.tiers for role in Role]
    numbers = {name: number for number, name in enumerate(names)}
    flows = Flows(problem, numbers) if problem.flows else None
    tariff = Tariff(problem, flows)
    peer_nodes = {
        number: units.table(peer.nodes.values())
        for number, peer in enumerate(problem.peers)
        if peer.nodes is not None
    }
    services = _services(problem, units, tariff, Outposts(problem.peers, peer_nodes, tariff))
    groups = tuple(group for service in services for group in service.groups)
    most = [n for s in services for n in s.all_counts.max(axis=0).tolist()] if problem.quotas else []
    instance = Instance(
        problem=problem,
        resources=tuple(units.units),
        room=units.table([node.room for node in problem.nodes]),
        cost_units=np.array(tariff.node_units, dtype=np.int64),
        move_units=0 if problem.keep_running else tariff.units(problem.move_cost),
        scale=tariff.scale,
        groups=groups,
        services=services,
        peer_limits=tuple(units.limit(peer.limit) for peer in problem.peers),
        peer_nodes=peer_nodes,
        rules=tuple(rule for rule in index_rules(problem, numbers) if not _is_idle(rule, groups)),
        when_full=problem.burst is BurstMode.WHEN_FULL and not any(s.valued for s in problem.services),
        quotas=tuple(index_quotas(problem, numbers, most)),
        network=Network(problem, flows, tariff.scale) if flows and flows.indexed else None,
    )
    binding = tuple(instance.binding_quotas)
    return instance if binding == instance.quotas else replace(instance, quotas=binding)


def _is_idle(rule: IndexedRule, groups: Sequence[IndexedGroup]) -> bool:
    """Whether no plan could break it. Such a rule would only keep its groups from the compiled search."""
    if not isinstance(rule.source, Together | Span) or any(groups[group].prices for group in rule.partners):
        return False
    domains = rule.topology.domain_of
    count, is_covering = len(np.unique(domains)), bool(rule.inside[domains].all())
    if isinstance(rule.source, Together):
        return is_covering and count == 1
    return is_covering and count == len(domains) and groups[rule.subject].tier.max_per_node == 1


def _services(
    problem: Problem, units: _Units, tariff: Tariff, outposts: Outposts
) -> tuple[IndexedService, ...]:
    numbers = {node.name: number for number, node in enumerate(problem.nodes)}

    @cache
    def mask(eligible: frozenset[str] | None) -> Bools:
        return np.array([eligible is None or name in eligible for name in numbers], dtype=bool)

    def group(index: int, service: int, tier: Tier, role: Role, most_slack: float) -> IndexedGroup:
        replicas = tier.replicas(role)
        demand, may_go = units.demand(replicas.demand), role is Role.ACTIVE and problem.peers
        return IndexedGroup(
            index,
            service,
            tier,
            demand,
            units.demand(tier.promotion if role is Role.PASSIVE else {}),
            mask(replicas.eligible),
            dict(Counter(numbers[name] for name in replicas.running)),
            *(outposts.of(tier, demand, most_slack) if may_go else ({}, {}, {})),
        )

    services, first = [], 0
    for number, service in enumerate(problem.services):
        most_slack = max((terms.slack for terms in service.terms), default=math.inf)
        groups = tuple(
            group(first + 2 * position + (role is Role.PASSIVE), number, tier, role, most_slack)
            for position, tier in enumerate(service.tiers)
            for role in Role
        )
        services.append(_service(number, service, groups, tariff.losses(service)))
        first += len(groups)
    return tuple(services)


def _service(
    number: int, service: Service, groups: tuple[IndexedGroup, ...], losses: list[int]
) -> IndexedService:
    is_displaceable = service.valued and service.displaceable
    may_go = is_displaceable and any(group.running or group.away for group in groups)
    counts = np.zeros((len(service.patterns) + may_go, len(groups)), dtype=np.int64)
    if service.patterns and groups:
        counts[: len(service.patterns), 0::2] = [pattern.active for pattern in service.patterns]
        counts[: len(service.patterns), 1::2] = [pattern.passive for pattern in service.patterns]
    terms = (
        *_terms(service, groups, counts, losses),
        *[IndexedTerms(len(service.patterns), loss=losses[-1], displaces=True)] * may_go,
        IndexedTerms(REFUSED, loss=losses[-1]),
    )
    cap = cost_cap(service, groups, counts)
    return IndexedService(
        number, groups, counts, terms, service.valued, is_displaceable, cap, service.incumbent
    )


def _terms(
    service: Service, groups: Sequence[IndexedGroup], counts: Ints, losses: list[int]
) -> Iterator[IndexedTerms]:
    optional = [at for at, tier in enumerate(service.tiers) if tier.optional and not service.valued]
    if not (service.terms or optional):
        yield from map(IndexedTerms, range(len(service.patterns)))
        return
    given = service.terms or [Terms()] * len(service.patterns)
    slacks = [math.inf if terms.slack == math.inf else slack_units(terms.slack) for terms in given]
    longest = sum(max((each.detour for each in g.outposts.values()), default=0) for g in groups)
    running = sum(max((g.outposts[peer].detour for peer in g.away), default=0) for g in groups)
    present = [group.running_count + sum(group.away.values()) for group in groups]
    is_covered, may_burst = running <= max(slacks, default=0), any(group.outposts for group in groups)
    for at, pattern in enumerate(service.patterns):
        yield IndexedTerms(
            origin=at,
            gain=given[at].gain if service.valued else 0,
            loss=losses[at],
            omitted=sum(not pattern.active[tier] for tier in optional),
            slack=int(slacks[at]) if may_burst and slacks[at] < longest else None,
            is_strict=is_covered and counts[at].tolist() != present,
        )
