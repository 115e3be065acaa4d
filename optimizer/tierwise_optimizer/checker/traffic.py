"""What the flows put on each link, counted by domain and not by pair."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial

from tierwise_optimizer.checker.replicas import Layout, Placed
from tierwise_optimizer.plan import Link
from tierwise_optimizer.problem import Problem

_GIGABIT = 1e9
_ROUNDING = 1e-9

_Place = tuple[str, tuple[str, ...]]
"""A kind and a path. Only the kind `linked` has a link."""


@dataclass(frozen=True)
class Traffic:
    """`loads` are the bits a second on every loaded link, and `excess` is by how much they pass the limits
    that bind. `hop_traffic` and `cost` are as a `Plan` states them, and `weighted_cost` as `Weights` has it.
    """

    loads: Mapping[Link, float]
    excess: Mapping[Link, float]
    hop_traffic: float
    cost: float
    weighted_cost: float


@dataclass(frozen=True)
class _End:
    """One end of a flow at one depth of the tree. `old` are the replicas that stay."""

    count: int
    old_count: int
    inside: Counter[_Place]
    old_inside: Counter[_Place]


_OUTSIDE = _End(1, 1, Counter(), Counter())


def traffic_of(problem: Problem, layout: Layout) -> Traffic:
    loads: dict[Link, float] = defaultdict(float)
    binding: set[Link] = set()
    crossing = [_cross(problem, layout, depth, loads, binding) for depth in range(len(problem.levels) + 1)]
    uplinks = {level.name: level.uplink for level in problem.levels}
    bandwidths = {node.name: node.bandwidth for node in problem.nodes}
    limits = {
        link: bandwidths[link.path[0]] if link.level is None else uplinks[link.level]
        for link in loads
        if link in binding
    }
    excess = {
        link: loads[link] - most for link, most in limits.items() if loads[link] > most * (1 + _ROUNDING)
    }
    hop_traffic = 2 * math.fsum(crossing)
    cost = (
        math.fsum(level.price * bits for level, bits in zip(problem.levels, crossing, strict=False))
        / _GIGABIT
    )
    weighted = problem.weights.cost * cost + problem.weights.traffic * hop_traffic / _GIGABIT
    return Traffic(dict(loads), excess, hop_traffic, cost, weighted)


def link_faults(traffic: Traffic) -> Iterator[str]:
    for link, excess in traffic.excess.items():
        name = f"{'node' if link.level is None else link.level} {'/'.join(link.path)}"
        yield f"the link {'out of' if link.outgoing else 'into'} {name} is over its limit by {excess:g} bit/s"


def _cross(
    problem: Problem, layout: Layout, depth: int, loads: dict[Link, float], binding: set[Link]
) -> float:
    """Note the links at one depth, and return the traffic between replicas that are apart there."""
    level = problem.levels[depth].name if depth < len(problem.levels) else None
    place_of = cache(partial(_place_of, problem, depth))
    groups = {group for flow in problem.flows for group in (flow.source, flow.target)}
    ends = {group: _end_of(layout[group], place_of) if group else _OUTSIDE for group in groups}
    crossing = []
    for flow in problem.flows:
        source, target = ends[flow.source], ends[flow.target]
        if not (flow.bandwidth and source.count and target.count):
            continue
        share = flow.bandwidth / (source.count * target.count)
        for near, far, outgoing in ((source, target, True), (target, source, False)):
            for place, count in near.inside.items():
                pairs = count * (far.count - far.inside[place])
                if outgoing and flow.target is not None:
                    crossing.append(share * pairs)
                if pairs and place[0] == "linked":
                    link = Link(level, place[1], outgoing)
                    loads[link] += share * pairs
                    if pairs > near.old_inside[place] * (far.old_count - far.old_inside[place]):
                        binding.add(link)
    return math.fsum(crossing)


def _place_of(problem: Problem, depth: int, node: str) -> _Place:
    if depth == len(problem.levels):
        return "linked", (node,)
    above = problem.levels[: depth + 1]
    if all(node in level.domains for level in above):
        return "linked", tuple(level.domains[node] for level in above)
    return "alone", (node,)


def _end_of(placed: Placed, place_of: Callable[[str], _Place]) -> _End:
    def places(nodes: Counter[str], peers: Counter[str]) -> Counter[_Place]:
        return Counter([*map(place_of, nodes.elements()), *(("peer", (peer,)) for peer in peers.elements())])

    inside = places(placed.everywhere, placed.away)
    old_inside = inside - places(placed.new, placed.new_away)
    return _End(placed.count, old_inside.total(), inside, old_inside)
