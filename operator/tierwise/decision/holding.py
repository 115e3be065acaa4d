"""Held room. To the solver it is further active replicas, so those that serve are told apart afterwards."""

import heapq
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import NamedTuple

from tierwise.api.pods import Pod
from tierwise.snapshot import pod_state, requests
from tierwise.snapshot.placeholders import held_amounts
from tierwise.snapshot.tiers import RoleView
from tierwise_optimizer.plan import TierPlan
from tierwise_optimizer.problem import Span, Spread


@dataclass(frozen=True)
class Held:
    """A tier's slots for active replicas that do not run. A node is named once for each."""

    name: str
    nodes: tuple[str, ...] = ()
    peers: Mapping[str, int] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return len(self.nodes) + sum(self.peers.values())


def holding_pods(pods: Iterable[Pod], active: RoleView, eligible: Collection[str]) -> list[tuple[str, Pod]]:
    """The placeholders whose room a replica could take, with their nodes. Those to give up first are last."""
    wanted = held_amounts(active.demand)
    arriving = {pod_state.node_of(pod) for pod in active.staying if not pod.spec.node_name}
    serving = {pod_state.node_of(pod) for pod in active.staying}
    placed = [
        (node, pod)
        for pod in pods
        if pod_state.is_alive(pod)
        and (node := pod_state.node_of(pod))
        and node in eligible
        and not requests.beyond(wanted, requests.pod_demand(pod))
    ]
    return sorted(
        placed, key=lambda each: (each[0] in arriving, each[0] in serving, each[0], each[1].metadata.name)
    )


class _Use(IntEnum):
    """In the order in which slots serve. A placeholder that has made way must not be needed again."""

    SERVING = 0
    EMPTY = 1
    HELD = 2
    SERVING_ON_PEER = 3
    EMPTY_ON_PEER = 4


class _Slot(NamedTuple):
    use: _Use
    place: str

    @property
    def on_peer(self) -> bool:
        return self.use >= _Use.SERVING_ON_PEER


def split(
    planned: TierPlan, count: int, serving: TierPlan, placeheld: Sequence[str], rules: Sequence[Span | Spread]
) -> tuple[TierPlan, Held]:
    """`count` of the planned active replicas, and the rest. `serving` is where real pods run now."""
    nodes, peers = Counter(planned.active), Counter(planned.burst)
    real, real_burst = nodes & Counter(serving.active), peers & Counter(serving.burst)
    held = (nodes - real) & Counter(placeheld)
    places = zip(_Use, (real, nodes - real - held, held, real_burst, peers - real_burst), strict=True)
    slots = sorted(_Slot(use, place) for use, each in places for place in each.elements())
    chosen = _spread_out(slots, count, rules) if rules else slots[:count]
    local = Counter(slot.place for slot in chosen if not slot.on_peer)
    burst = Counter(slot.place for slot in chosen if slot.on_peer)
    return (
        replace(planned, active=tuple(sorted(local.elements())), burst=dict(burst), burst_nodes={}),
        Held(planned.name, tuple(sorted((nodes - local).elements())), dict(peers - burst)),
    )


def _spread_out(slots: list[_Slot], count: int, rules: Sequence[Span | Spread]) -> list[_Slot]:
    """Greedily. A slot's rank only ever worsens, so it need be renewed only when it comes first."""
    taken = [Counter(rule.others if isinstance(rule, Spread) else {}) for rule in rules]

    def domain(slot: _Slot, rule: Span | Spread) -> str:
        return f"peer {slot.place}" if slot.on_peer else rule.domains.get(slot.place, "")

    def rank(slot: _Slot) -> tuple[bool, int, bool, int]:
        counts = [
            (rule, len(each), each[domain(slot, rule)]) for rule, each in zip(rules, taken, strict=True)
        ]
        widened = sum(
            isinstance(rule, Span) and spanned < rule.least and not there for rule, spanned, there in counts
        )
        crowding = sum(there for rule, _, there in counts if isinstance(rule, Spread))
        return slot.use is not _Use.SERVING, -widened, slot.on_peer, crowding

    chosen: list[_Slot] = []
    waiting = sorted((rank(slot), slot) for slot in slots)
    while waiting and len(chosen) < count:
        known, slot = heapq.heappop(waiting)
        if rank(slot) != known:
            heapq.heappush(waiting, (rank(slot), slot))
            continue
        chosen.append(slot)
        for rule, each in zip(rules, taken, strict=True):
            each[domain(slot, rule)] += 1
    return chosen
