"""Choose one domain for replicas that must share one, before the first of them is placed."""

from collections.abc import Mapping

import numpy as np

from tierwise_optimizer.placement.arrays import Bools, Floats, Ints
from tierwise_optimizer.placement.instance import IndexedGroup
from tierwise_optimizer.placement.packing import Packer
from tierwise_optimizer.placement.rules import open_nodes
from tierwise_optimizer.placement.topology import IndexedRule, Topology
from tierwise_optimizer.placement.vacancies import peer_vacancies, quota_vacancies

_Missing = Mapping[IndexedGroup, int]


def confine(packer: Packer, rule: IndexedRule, missing: _Missing, *, burst_first: bool, rank: int) -> None:
    """To the domain of this rank among those that seem to hold the `missing` replicas, if there is any."""
    topology = rule.topology
    local, away = _domains(packer, topology, missing)[: rank + 1], _peers(packer, missing)
    peers = [topology.at_peer(peer) for peer in away]
    if places := peers + local if burst_first else local + peers:
        place = places[min(rank, len(places) - 1)]
        for group in missing:
            nodes, allowed = packer.confined.get(group.index, (group.eligible, set(group.prices)))
            packer.confined[group.index] = (
                nodes & (topology.domain_of == place),
                {peer for peer in allowed if topology.at_peer(peer) == place},
            )


def _peers(packer: Packer, missing: _Missing) -> list[int]:
    def takes(peer: int, group: IndexedGroup) -> bool:
        return (
            peer in group.prices
            and packer.may_send(group, peer)
            and peer_vacancies(packer.layout, group, peer) >= missing[group]
        )

    def price(peer: int) -> tuple[float, int]:
        running = sum(group.away.get(peer, 0) for group in missing)
        return sum(group.prices[peer] * count for group, count in missing.items()), -running

    peers = range(len(packer.instance.peer_limits))
    return sorted((peer for peer in peers if all(takes(peer, group) for group in missing)), key=price)


def _domains(packer: Packer, topology: Topology, missing: _Missing) -> list[int]:
    """First those where the groups run, then those whose further nodes cost least, then the tightest."""
    layout, instance = packer.layout, packer.instance

    def by_domain(amounts: Ints | Floats) -> Floats:
        return np.bincount(topology.domain_of, amounts, topology.outside + 1)[:-1].astype(float)

    holds = np.full(topology.outside, all(quota_vacancies(layout, g) >= n for g, n in missing.items()))
    usable: Bools = np.zeros(instance.node_count, dtype=bool)
    for group, count in missing.items():
        vacant = packer.vacancies(group)
        for rule in instance.rules_of(group):
            vacant *= open_nodes(layout, rule, group, vacant, count)
        holds &= by_domain(vacant) >= count
        usable |= vacant > 0
    demand = np.sum([group.demand * float(count) for group, count in missing.items()], axis=0)
    for free, needed in zip(layout.free * usable, demand, strict=True):
        holds &= by_domain(free) >= needed
    room = instance.worth @ layout.free * usable
    spare = by_domain(room * packer.paid) - instance.worth @ demand
    idle = np.flatnonzero(usable & ~packer.paid)
    costs = np.full(topology.outside + 1, np.inf)
    lacking = np.append(-spare, 0)[topology.domain_of[idle]]
    shares = np.maximum(lacking / (room[idle] + 1e-9), 1)
    np.minimum.at(costs, topology.domain_of[idle], instance.cost_units[idle] * shares)
    running = topology.tally(*(group.running for group in missing))[:-1]
    debits = by_domain(instance.eco_debits * usable) / np.maximum(by_domain(usable.astype(float)), 1)
    order = np.lexsort((debits, spare.round(9), np.where(spare >= -1e-9, 0, costs[:-1]), -running))
    domains: list[int] = order[holds[order]].tolist()
    return domains
