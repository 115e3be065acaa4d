"""Admit one service to a layout, whole or not at all. A valid layout stays valid."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from tierwise_optimizer.placement.instance import IndexedGroup, IndexedService
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.meeting import confine
from tierwise_optimizer.placement.packing import Packer
from tierwise_optimizer.placement.screening import within_quotas
from tierwise_optimizer.placement.soundness import Excess, breach
from tierwise_optimizer.placement.survivors import survivors
from tierwise_optimizer.placement.topology import IndexedRule
from tierwise_optimizer.placement.vacancies import peer_vacancies, quota_vacancies
from tierwise_optimizer.problem import Apart, Near, Span, Together

_MOST_ATTEMPTS, _MOST_GRADED_ATTEMPTS = 6, 10
_MEETING_PLACES = 3


@dataclass(frozen=True)
class Shortfall:
    """A group of which not all `wanted` replicas found a place. If it is `of_quota`, a pattern that has
    fewer replicas in other groups may mend it.
    """

    group: IndexedGroup
    wanted: int
    missing: int
    of_quota: bool


Failure = Shortfall | IndexedRule | Excess


@dataclass(frozen=True)
class Manner:
    """A way to go about placing a service."""

    burst_first: bool = False
    recall: bool = False  # replicas that run on peers are placed afresh
    thrifty: bool = False  # what the cost cap charges less for at a peer goes there first
    compact: bool = False  # a group that must be apart from another keeps to one domain
    rank: int = 0  # of the domain in which groups meet


def admit(packer: Packer, service: IndexedService, choices: Iterable[int], *, burst_first: bool) -> bool:
    """Try the patterns in the order given."""
    failures: list[tuple[Failure, dict[IndexedGroup, int]]] = []
    affordable, ways = within_quotas(packer.layout, service), manners(packer.layout, service, burst_first)
    for choice in filter(affordable.__getitem__, choices):
        counts = dict(zip(service.groups, service.patterns[choice].tolist(), strict=True))
        if any(_would_recur(service, counts, *earlier) for earlier in failures):
            continue
        for manner in ways:
            with attempt(packer, service, choice, manner) as failure:
                if failure is None:
                    return True
        assert failure
        failures.append((failure, counts))
        if len(failures) == (_MOST_GRADED_ATTEMPTS if service.is_graded else _MOST_ATTEMPTS):
            break
    return False


def _would_recur(
    service: IndexedService,
    counts: dict[IndexedGroup, int],
    failure: Failure,
    failed: dict[IndexedGroup, int],
) -> bool:
    """The patterns of a graded service come largest first, so a later one may leave the group more room."""
    if not isinstance(failure, Shortfall) or failure.of_quota or service.has_slack:
        return False
    compared = service.groups if service.is_graded else [failure.group]
    return all(counts[group] >= failed[group] for group in compared)


def manners(layout: Layout, service: IndexedService, burst_first: bool) -> list[Manner]:
    """The plain one, and those that could succeed where it fails."""
    rules, plain = layout.instance.rules_of(*service.groups), Manner(burst_first)
    may_burst, is_wide = any(group.prices for group in service.groups), any(r.on_peers for r in rules)
    ways = [plain]
    if (is_wide or layout.instance.is_graded) and any(_parts_domains(layout, rule) for rule in rules):
        ways.append(replace(plain, compact=True))
    if any(isinstance(rule.source, Together) for rule in rules):
        ways += (replace(plain, rank=rank) for rank in range(1, _MEETING_PLACES))
    if may_burst and (is_wide or (burst_first and (service.has_slack or service.cap))):
        ways.append(Manner(not burst_first))
    if may_burst and service.cap:
        ways.append(Manner(thrifty=True))
    return ways + [replace(way, recall=True) for way in ways if service.is_away]


@contextmanager
def attempt(
    packer: Packer, service: IndexedService, choice: int, manner: Manner, *, keep: bool = True
) -> Iterator[Failure | None]:
    """Place a service in a pattern, and give what went wrong while it can still be looked at.

    On leaving the block a failure is undone, and without `keep` so is a success. Under `keep_running` the
    service must have its running replicas, or else the result is valid only if it `is_sound`.
    """
    layout, backlog = packer.layout, packer.backlog
    former, before = layout.choices[service.index], [layout.placement(group) for group in service.groups]
    layout.choices[service.index] = choice
    failure = _place(packer, service, choice, manner) or breach(layout, *service.groups)
    packer.confined = {}
    yield failure
    if failure or not keep:
        layout.choices[service.index], packer.backlog = former, backlog
        for group, placement in zip(service.groups, before, strict=True):
            layout.assign(group, *placement)


def _place(packer: Packer, service: IndexedService, choice: int, manner: Manner) -> Shortfall | None:
    layout = packer.layout
    counts = dict(zip(service.groups, service.patterns[choice].tolist(), strict=True))
    missing = {}
    for group, count in counts.items():
        kept = survivors(layout, group, count) if layout.instance.problem.keep_running else {}
        layout.assign(group, kept, {})
        if group.away and not manner.recall:
            _stay_away(layout, group, count - sum(kept.values()))
        if left := count - layout.count(group):
            missing[group] = left
    met: set[IndexedRule] = set()
    for group in _in_order(layout, missing):
        _meet(packer, group, missing, met, manner)
        left = missing.pop(group)
        if manner.burst_first and not _is_anchor(layout, group):
            left = packer.burst(group, left)
        if manner.thrifty and (cap := service.cap):
            cheaper = (p for p in group.prices if cap.prices[group.index, p] < cap.charges[group.index])
            left = packer.burst(group, left, cheaper)
        if left := packer.burst(group, packer.place(group, left)):
            return Shortfall(group, counts[group], left, not quota_vacancies(layout, group))
    return None


def _stay_away(layout: Layout, group: IndexedGroup, wanted: int) -> None:
    """Leave up to `wanted` replicas on the cheapest of their peers. A `Span` first keeps one at each."""
    is_spanning = any(isinstance(rule.source, Span) for rule in layout.instance.rules_of(group))
    for most in (1, wanted) if is_spanning else (wanted,):
        for peer, running in group.away.items():
            vacated = running - layout.burst[group.index].get(peer, 0)
            if count := min(most, wanted, vacated, peer_vacancies(layout, group, peer)):
                layout.send(group, peer, count)
                wanted -= count


def _meet(
    packer: Packer,
    group: IndexedGroup,
    missing: dict[IndexedGroup, int],
    met: set[IndexedRule],
    manner: Manner,
) -> None:
    """Wide domains are chosen before the narrow ones in them."""
    for rule in sorted(packer.instance.rules_of(group), key=lambda rule: rule.topology.outside):
        if isinstance(rule.source, Together) and rule not in met:
            met.add(rule)
            joining = {each: count for each, count in missing.items() if each.index in rule.partners}
            confine(packer, rule, joining, burst_first=manner.burst_first, rank=manner.rank)
        elif manner.compact and _parts_domains(packer.layout, rule):
            confine(packer, rule, {group: missing[group]}, burst_first=manner.burst_first, rank=0)


def _parts_domains(layout: Layout, rule: IndexedRule) -> bool:
    """Whether it keeps two groups apart in domains of several nodes."""
    is_pair = isinstance(rule.source, Apart) and rule.partners != (rule.subject,)
    return is_pair and rule.topology.outside < layout.instance.node_count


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
