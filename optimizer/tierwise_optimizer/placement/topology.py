"""Rules with their groups and topology domains numbered."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tierwise_optimizer.placement.arrays import Bools, Ints
from tierwise_optimizer.problem import Apart, Domains, Group, Near, Problem, Rule, Span, Spread, Together


class Topology:
    """Nodes in no domain get the number `outside`, so arrays by domain have one entry to spare."""

    def __init__(self, domains: Domains, nodes: Sequence[str]) -> None:
        self._domains, self._nodes = domains, nodes

    @cached_property
    def names(self) -> list[str]:
        return sorted(set(self._domains.values()))

    @property
    def outside(self) -> int:
        return len(self.names)

    @cached_property
    def domain_of(self) -> Ints:
        numbers: dict[str | None, int] = {name: number for number, name in enumerate(self.names)}
        found = [numbers.get(self._domains.get(node), len(numbers)) for node in self._nodes]
        return np.array(found, dtype=np.int64)

    def places(self, nodes: Iterable[int], peers: Iterable[int] = ()) -> set[int]:
        """Their domains, where each peer is one."""
        return {*self.domain_of[list(nodes)].tolist(), *map(self.at_peer, peers)} - {self.outside}

    def at_peer(self, peer: int) -> int:
        return self.outside + 1 + peer

    def tally(self, *placements: Mapping[int, int]) -> Ints:
        """Turn replicas by node into replicas by domain, leaving out those in no domain."""
        tally = np.zeros(self.outside + 1, dtype=np.int64)
        for counts in filter(None, placements):
            nodes = np.fromiter(counts, np.int64, len(counts))
            np.add.at(tally, self.domain_of[nodes], np.fromiter(counts.values(), np.int64, len(counts)))
        tally[self.outside] = 0
        return tally


@dataclass(frozen=True, eq=False)
class IndexedRule:
    """`partners` are the second group of `Apart`, the anchors of `Near`, the counted of `Spread`, and all
    groups of `Together` and `Span`.
    """

    source: Rule
    subject: int
    partners: tuple[int, ...]
    topology: Topology

    @cached_property
    def foreign(self) -> Ints:
        """By domain, other people's pods as far as the rule counts them."""
        counts: Mapping[str, int] = {}
        if isinstance(self.source, Spread):
            counts = self.source.others
        elif isinstance(self.source, Near):
            counts = dict.fromkeys(self.source.anchored, 1)
        return np.array([*(counts.get(name, 0) for name in self.topology.names), 0], dtype=np.int64)

    @property
    def may_found(self) -> bool:
        """Whether the subject of a `Near` may start a domain of its own when no replica anchors one."""
        return isinstance(self.source, Near) and not self.source.anchored and self.subject in self.partners

    @cached_property
    def on_peers(self) -> bool:
        """Whether each peer is a domain."""
        return (
            self.source.on_peers
            if isinstance(self.source, Apart)
            else isinstance(self.source, Together | Span)
        )

    def rival_of(self, group: int) -> int:
        """Under `Apart`."""
        return self.partners[0] if group == self.subject else self.subject

    @cached_property
    def inside(self) -> Bools:
        return np.arange(self.topology.outside + 1) < self.topology.outside


def index_rules(problem: Problem, numbers: Mapping[Group, int]) -> tuple[IndexedRule, ...]:
    nodes = [node.name for node in problem.nodes]
    topologies = {id(rule.domains): Topology(rule.domains, nodes) for rule in problem.rules}
    indexed = []
    for rule in problem.rules:
        match rule:
            case Apart():
                subject, partners = rule.first, frozenset({rule.second})
            case Near():
                subject, partners = rule.subject, rule.anchors
            case Spread():
                subject, partners = rule.subject, rule.counted
            case Span():
                subject, partners = rule.subject, frozenset({rule.subject})
            case Together() if rule.groups:
                subject, partners = min(rule.groups), rule.groups
            case _:
                continue
        ordered = tuple(sorted(numbers[group] for group in partners))
        indexed.append(IndexedRule(rule, numbers[subject], ordered, topologies[id(rule.domains)]))
    return tuple(indexed)
