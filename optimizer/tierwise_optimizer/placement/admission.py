"""Admit one service to a layout, whole or not at all. A valid layout stays valid."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from tierwise_optimizer.placement.instance import REFUSED, IndexedGroup, IndexedService
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.packing import Packer
from tierwise_optimizer.placement.rules import holds
from tierwise_optimizer.placement.screening import within_quotas
from tierwise_optimizer.placement.survivors import survivors
from tierwise_optimizer.placement.topology import IndexedRule
from tierwise_optimizer.placement.vacancies import quota_vacancies
from tierwise_optimizer.problem import Near

_MOST_ATTEMPTS = 6


@dataclass(frozen=True)
class Shortfall:
    """A group of which not all `wanted` replicas found a place. If it is `of_quota`, a pattern that has
    fewer replicas in other groups may mend it.
    """

    group: IndexedGroup
    wanted: int
    missing: int
    of_quota: bool


def admit(packer: Packer, service: IndexedService, choices: Iterable[int], *, burst_first: bool) -> bool:
    """Try the patterns in the order given."""
    failures: list[Shortfall | IndexedRule] = []
    affordable = within_quotas(packer.layout, service)
    for choice in filter(affordable.__getitem__, choices):
        counts = dict(zip(service.groups, service.patterns[choice].tolist(), strict=True))
        if any(isinstance(f, Shortfall) and not f.of_quota and counts[f.group] >= f.wanted for f in failures):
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
        kept = survivors(layout, group, count) if layout.instance.problem.keep_running else {}
        layout.assign(group, kept, {})
        if left := count - sum(kept.values()):
            missing[group] = left
    for group in _in_order(layout, missing):
        left = missing[group]
        if burst_first and not _is_anchor(layout, group):
            left = packer.burst(group, left)
        if left := packer.burst(group, packer.place(group, left)):
            return Shortfall(group, counts[group], left, not quota_vacancies(layout, group))
    return None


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
