"""Which links' limits bind in a layout, which of those it breaks, and what its traffic comes to."""

from collections.abc import Collection, Iterable, Iterator
from functools import cache

from tierwise_optimizer.placement.flows import GIGABIT, OUTSIDE, IndexedFlow
from tierwise_optimizer.placement.instance import IndexedGroup
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.ledger import Ledger


def overloads(layout: Layout) -> dict[int, int]:
    """By link whose limit binds and is broken, its load."""
    if not (ledger := layout.ledger) or not ledger.over:
        return {}
    flows = (flow for flow, entry in ledger.entries.items() if not ledger.over.isdisjoint(entry.loads))
    return {link: ledger.loads[link] for link in sorted(ledger.over & _bound(layout, ledger, flows))}


def background(layout: Layout, flows: Collection[IndexedFlow]) -> tuple[dict[int, int], set[int]]:
    """The load of each link without these flows, and the links that are bound without them."""
    ledger, left_out = layout.ledger, set(flows)
    assert ledger
    loads = dict(ledger.loads)
    for flow in flows:
        for link, load in ledger.entries[flow].loads.items():
            loads[link] -= load
    others = (flow for flow, entry in ledger.entries.items() if entry.loads and flow not in left_out)
    return loads, _bound(layout, ledger, others)


def facing_new_bursts(layout: Layout, flows: Iterable[IndexedFlow]) -> Iterator[tuple[IndexedGroup, bool]]:
    """Each end whose other end has a new replica on a peer, with whether the flow goes out of it."""
    groups = layout.instance.groups
    for near, far, outgoing in (end for flow in flows for end in flow.ends):
        if far != OUTSIDE and layout.new_away(groups[far]):
            yield groups[near], outgoing


def figures(layout: Layout) -> tuple[float, float]:
    """The hop traffic and the traffic cost, as a plan states them."""
    crossing = layout.ledger.crossing() if layout.ledger else []
    prices = (
        level.price * bits for level, bits in zip(layout.instance.problem.levels, crossing, strict=False)
    )
    return 2.0 * sum(crossing), sum(prices) / GIGABIT


def weighted_traffic(layout: Layout) -> float:
    weights, (hop_traffic, cost) = layout.instance.problem.weights, figures(layout)
    return weights.cost * cost + weights.traffic * hop_traffic / GIGABIT


def _bound(layout: Layout, ledger: Ledger, flows: Iterable[IndexedFlow]) -> set[int]:
    @cache
    def new(group: int) -> tuple[int, dict[int, int]]:
        if group == OUTSIDE:
            return 0, {}
        nodes, peers = layout.new(groups[group]), layout.new_away(groups[group])
        return sum(nodes.values()) + len(peers), ledger.network.tally(nodes)

    groups, bound = layout.instance.groups, set()
    for flow in flows:
        for link in ledger.entries[flow].loads if new(flow.source)[0] or new(flow.target)[0] else ():
            near, far = (flow.source, flow.target) if link % 2 else (flow.target, flow.source)
            if link // 2 in new(near)[1] or new(far)[0] > new(far)[1].get(link // 2, 0):
                bound.add(link)
    return bound
