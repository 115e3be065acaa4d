"""What peers can hold, and what they charge."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from tierwise_optimizer.checker.replicas import Layout, Placed, name_of
from tierwise_optimizer.problem import Peer, Problem, Resources


def burst_price(peer: Peer, demand: Resources) -> float:
    """The cheapest type that holds the replica; infinite if none does."""
    return min(
        (
            kind.cost
            for kind in peer.instance_types
            if all(demand.get(resource, 0) <= amount for resource, amount in kind.capacity.items())
        ),
        default=math.inf,
    )


def burst_cost_of(problem: Problem, placed: Placed) -> float:
    peers = (peer for peer in problem.peers if peer.name in placed.away)
    prices = ((burst_price(peer, placed.tier.active.demand), placed.away[peer.name]) for peer in peers)
    return sum(price * count for price, count in prices if price < math.inf)


def peer_faults(peer: Peer, layout: Layout) -> Iterator[str]:
    guests = [placed for placed in layout.values() if peer.name in placed.away]
    arriving = [placed for placed in guests if _beyond(placed, peer)]
    for placed in arriving:
        slots = placed.outpost(peer.name).slots
        if not placed.tier.may_burst:
            yield f"{placed.group.service}/{placed.group.tier} may not burst"
        if burst_price(peer, placed.tier.active.demand) == math.inf:
            yield f"{peer.name} has no instance type that holds a replica sent to it"
        if slots is not None and _beyond(placed, peer) > sum(slots.values()):
            yield f"{peer.name} has too few slots for {name_of(placed.group)}"
    for resource, limit in peer.limit.items():
        taken = sum(placed.tier.active.demand.get(resource, 0) * placed.away[peer.name] for placed in guests)
        if taken > limit and any(placed.tier.active.demand.get(resource) for placed in arriving):
            yield f"{peer.name} is over its limit in {resource}"
    if peer.nodes is not None:
        yield from _packing_faults(peer, peer.nodes, guests)


def _beyond(placed: Placed, peer: Peer) -> int:
    return max(0, placed.away[peer.name] - placed.running_away[peer.name])


def _packing_faults(peer: Peer, rooms: Mapping[str, Resources], guests: list[Placed]) -> Iterator[str]:
    loads: dict[str, Counter[str]] = defaultdict(Counter)
    for placed in guests:
        nodes, slots = Counter(placed.where.burst_nodes.get(peer.name, ())), placed.outpost(peer.name).slots
        if nodes.total() != _beyond(placed, peer) or nodes.keys() - rooms.keys():
            yield f"{name_of(placed.group)} does not name a node of {peer.name} for each further replica"
        for node, count in nodes.items():
            if count > (placed.tier.max_per_node if slots is None else slots.get(node, 0)):
                yield f"{node} of {peer.name} has too few slots for {name_of(placed.group)}"
            for resource, amount in placed.tier.active.demand.items():
                loads[node][resource] += amount * count
    for node, load in loads.items():
        room = rooms.get(node, {})
        if over := sorted(resource for resource, amount in (+load).items() if amount > room.get(resource, 0)):
            yield f"{node} of {peer.name} is over capacity in {', '.join(over)}"
