"""Admit one service to a layout, whole or not at all. A valid layout stays valid."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from tierwise_optimizer.placement.instance import REFUSED, Counts, IndexedGroup, IndexedService
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.packing import Packer
from tierwise_optimizer.placement.rules import holds
from tierwise_optimizer.placement.topology import IndexedRule
from tierwise_optimizer.problem import Near

_MOST_ATTEMPTS = 6


@dataclass(frozen=True)
class Shortfall:
    """A group of which not all `wanted` replicas found a place."""

    group: IndexedGroup
    wanted: int
    missing: int


def admit(packer: Packer, service: IndexedService, choices: Iterable[int], *, burst_first: bool) -> bool:
    """Try the patterns in the order given."""
    failures: list[Shortfall | IndexedRule] = []
    for choice in choices:
        counts = dict(zip(service.groups, service.patterns[choice].tolist(), strict=True))
        if any(isinstance(f, Shortfall) and counts[f.group] >= f.wanted for f in failures):
            continue
        with attempt(packer, service, choice, burst_first=burst_first) as failure:
            if failure is None:
                return True
        failures.append(failure)
        if len(failures) == _MOST_ATTEMPTS:
            break
    return False


@contextmanager
def attempt(
    packer: Packer, service: IndexedService, choice: int, *, burst_first: bool = False, keep: bool = True
) -> Iterator[Shortfall | IndexedRule | None]:
    """Place a refused service in a pattern, and give what went wrong while it can still be looked at.

    On leaving the block a failure is undone, and without `keep` so is a success.
    """
    layout, backlog = packer.layout, packer.backlog
    before = [dict(layout.placed[group.index]) for group in service.groups]
    layout.choices[service.index] = choice
    failure = _place(packer, service, choice, burst_first) or broken_rule(layout, *service.groups)
    yield failure
    if failure or not keep:
        layout.choices[service.index], packer.backlog = REFUSED, backlog
        for group, placed in zip(service.groups, before, strict=True):
            layout.assign(group, placed, {})


def broken_rule(layout: Layout, *groups: IndexedGroup) -> IndexedRule | None:
    return next((rule for rule in layout.instance.rules_of(*groups) if not holds(layout, rule)), None)


def _place(packer: Packer, service: IndexedService, choice: int, burst_first: bool) -> Shortfall | None:
    layout = packer.layout
    counts = dict(zip(service.groups, service.patterns[choice].tolist(), strict=True))
    missing = {}
    for group, count in counts.items():
        kept = _kept(layout, group, count)
        layout.assign(group, kept, {})
        if left := count - sum(kept.values()):
            missing[group] = left
    for group in _in_order(layout, missing):
        left = missing[group]
        if burst_first and not _is_anchor(layout, group):
            left = packer.burst(group, left)
        if left := packer.burst(group, packer.place(group, left)):
            return Shortfall(group, counts[group], left)
    return None


def _kept(layout: Layout, group: IndexedGroup, count: int) -> Counts:
    """The running replicas that stay. A group that shrinks leaves the nodes that are nearest to empty."""
    if not layout.instance.problem.keep_running:
        return {}
    surplus = group.running_count - count
    if surplus <= 0:
        return group.running
    kept, costs = dict(group.running), layout.instance.cost_units
    nodes = sorted(kept, key=lambda node: (costs[node] == 0, len(layout.hosted[node]), -costs[node]))
    for floor in (group.uncrowded, dict.fromkeys(kept, 0)):
        for node in nodes:
            dropped = min(surplus, kept[node] - floor[node])
            kept[node] -= dropped
            surplus -= dropped
    return {node: left for node, left in kept.items() if left}


def _is_anchor(layout: Layout, group: IndexedGroup) -> bool:
    rules = layout.instance.rules_of(group)
    return any(isinstance(rule.source, Near) and group.index in rule.partners for rule in rules)


def _in_order(layout: Layout, groups: Iterable[IndexedGroup]) -> list[IndexedGroup]:
    """Anchors before what must be near them; otherwise what cannot burst, then the largest, first."""
    instance = layout.instance
    waiting = {g.index: g for g in sorted(groups, key=lambda g: (bool(g.prices), -instance.sizes[g.index]))}
    ordered = []

    def visit(index: int) -> None:
        if group := waiting.pop(index, None):
            for rule in instance.rules_of(group):
                if isinstance(rule.source, Near) and rule.subject == index:
                    for anchor in rule.partners:
                        visit(anchor)
            ordered.append(group)

    for index in list(waiting):
        visit(index)
    return ordered
