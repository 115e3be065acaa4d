"""A service's slack and cost cap in a CP-SAT model, which need only its counts by peer and on nodes."""

from collections.abc import Callable, Mapping
from itertools import pairwise

from tierwise_optimizer.placement.formula import Flag, Formula, Number, Terms
from tierwise_optimizer.placement.instance import CostCap, IndexedGroup, IndexedService

Bursts = Callable[[IndexedGroup], Mapping[int, Number]]
"""A group's replicas by peer."""


def add_slack(
    formula: Formula, service: IndexedService, chosen: Mapping[int, Flag], bursts: Bursts, when: Flag
) -> None:
    """The slack holds under each of the `chosen` choices."""
    detours: list[tuple[Number, int]] = []
    for group in service.groups:
        sent = [(formula.above(n, 0), group.outposts[peer].detour) for peer, n in bursts(group).items()]
        for shorter, longer in pairwise(sorted({0, *(detour for _, detour in sent)})):
            detours.append(
                (formula.any_of(uses for uses, detour in sent if detour >= longer), longer - shorter)
            )
    longest = formula.most(detours)
    slacks = ((flag, service.terms[choice].slack) for choice, flag in chosen.items())
    formula.at_most([*detours, *((flag, longest - s) for flag, s in slacks if s is not None)], longest, when)


def charges(
    service: IndexedService, cap: CostCap, local: Callable[[IndexedGroup], Terms], bursts: Bursts
) -> Terms:
    groups = service.groups
    return [
        *((n, times * cap.charges[group.index]) for group in groups for n, times in local(group)),
        *((n, cap.prices[group.index, peer]) for group in groups for peer, n in bursts(group).items()),
    ]


def is_over_cap(service: IndexedService, cap: CostCap) -> bool:
    """As it runs. If not, neither is any plan without a new replica."""
    running = charges(service, cap, lambda group: [(group.running_count, 1)], lambda group: group.away)
    return sum(count * amount for count, amount in running if isinstance(count, int)) > cap.room
