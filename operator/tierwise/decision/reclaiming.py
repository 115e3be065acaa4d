"""The room that services would free on peers' nodes. A problem has only what their pods there leave."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

from tierwise.api.units import Amounts
from tierwise.snapshot.services import ServiceView
from tierwise_optimizer.problem import Peer, Problem


def pods_on_peers(service: ServiceView) -> Iterator[tuple[str, str, Amounts]]:
    """The peer, the node and the demand of each, placeholders too."""
    for tier in service.tiers:
        abroad = tier.active.abroad
        for peer in {*abroad.outposts, *abroad.held}:
            yield from ((peer, node, tier.active.demand) for node in abroad.with_held(peer).nodes)


def reclaimed(problem: Problem, stopped: Iterable[ServiceView]) -> Problem:
    freed = [pod for service in stopped for pod in pods_on_peers(service)]

    def enlarged(peer: Peer) -> Peer:
        if peer.nodes is None:
            return peer
        rooms = {name: Counter(room) for name, room in peer.nodes.items()}
        for name, node, demand in freed:
            if name == peer.name and node in rooms:
                rooms[node].update(demand)
        return replace(peer, nodes={name: dict(room) for name, room in rooms.items()})

    return replace(problem, peers=tuple(map(enlarged, problem.peers)))
