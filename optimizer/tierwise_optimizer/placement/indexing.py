"""Build the `Instance` of a problem."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import cache

import numpy as np

from tierwise_optimizer.placement.arrays import Bools, Ints
from tierwise_optimizer.placement.instance import IndexedGroup, IndexedService, Instance
from tierwise_optimizer.placement.prices import CostScale, burst_price
from tierwise_optimizer.placement.quotas import index_quotas
from tierwise_optimizer.placement.topology import index_rules
from tierwise_optimizer.problem import Group, Problem, Resources, Role, Service, Tier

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

    def demand(self, amounts: Resources) -> Ints:
        return np.array(self.room(amounts, _LARGEST_AMOUNT + 1), dtype=np.int64)

    def limit(self, amounts: Resources) -> dict[int, int]:
        room = self.room(amounts)
        return {resource: room[resource] for resource, name in enumerate(self.units) if name in amounts}


def index(problem: Problem) -> Instance:
    units = _Units(tier for service in problem.services for tier in service.tiers)
    services = _services(problem, units)
    groups = tuple(group for service in services for group in service.groups)
    names = [Group(s.name, tier.name, role) for s in problem.services for tier in s.tiers for role in Role]
    scale = _cost_scale(problem, services)
    room = np.array([units.room(node.room) for node in problem.nodes], dtype=np.int64)
    numbers = {name: number for number, name in enumerate(names)}
    most = [n for s in services for n in s.all_counts.max(axis=0).tolist()] if problem.quotas else []
    instance = Instance(
        problem=problem,
        resources=tuple(units.units),
        room=room.reshape(len(problem.nodes), len(units.units)).T.copy(),
        cost_units=np.array([scale.units(node.cost) for node in problem.nodes], dtype=np.int64),
        move_units=0 if problem.keep_running else scale.units(problem.move_cost),
        scale=scale,
        groups=groups,
        services=services,
        peer_limits=tuple(units.limit(peer.limit) for peer in problem.peers),
        rules=index_rules(problem, numbers),
        quotas=tuple(index_quotas(problem, numbers, most)),
    )
    binding = tuple(instance.binding_quotas)
    return instance if binding == instance.quotas else replace(instance, quotas=binding)


def _services(problem: Problem, units: _Units) -> tuple[IndexedService, ...]:
    numbers = {node.name: number for number, node in enumerate(problem.nodes)}

    @cache
    def mask(eligible: frozenset[str] | None) -> Bools:
        return np.array([eligible is None or name in eligible for name in numbers], dtype=bool)

    services, first = [], 0
    for number, service in enumerate(problem.services):
        groups = tuple(
            IndexedGroup(
                index=first + 2 * position + (role is Role.PASSIVE),
                service=number,
                tier=tier,
                demand=units.demand(tier.replicas(role).demand),
                promotion=units.demand(tier.promotion if role is Role.PASSIVE else {}),
                eligible=mask(tier.replicas(role).eligible),
                running=dict(Counter(numbers[name] for name in tier.replicas(role).running)),
                prices=_prices(problem, tier) if role is Role.ACTIVE and tier.may_burst else {},
            )
            for position, tier in enumerate(service.tiers)
            for role in Role
        )
        services.append(IndexedService(number, groups, _patterns(service)))
        first += len(groups)
    return tuple(services)


def _patterns(service: Service) -> Ints:
    counts = np.zeros((len(service.patterns), 2 * len(service.tiers)), dtype=np.int64)
    if counts.size:
        counts[:, 0::2] = [pattern.active for pattern in service.patterns]
        counts[:, 1::2] = [pattern.passive for pattern in service.patterns]
    return counts


def _prices(problem: Problem, tier: Tier) -> dict[int, float]:
    prices = enumerate(burst_price(peer, tier.active.demand) for peer in problem.peers)
    offers = sorted((price, peer) for peer, price in prices if price is not None)
    return {peer: price for price, peer in offers}


def _cost_scale(problem: Problem, services: Iterable[IndexedService]) -> CostScale:
    costs = [node.cost for node in problem.nodes]
    dearest_plan = sum(costs)
    costs.append(problem.move_cost)
    for service in services:
        for group, most in zip(service.groups, service.patterns.max(axis=0, initial=0).tolist(), strict=True):
            costs += group.prices.values()
            dearest_plan += most * (sum(group.prices.values()) + problem.move_cost)
    return CostScale(costs, dearest_plan)
