"""The order of plans. Every goal is a whole number to minimise, and a weighted sum of decisions."""

from collections.abc import Sequence
from enum import IntEnum

from tierwise_optimizer.placement.instance import REFUSED, IndexedGroup, IndexedService, Instance
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.survivors import unevenness

# Up to this many services, an earlier one outweighs all later ones together.
_STRICTLY_RANKED = 30


class Goal(IntEnum):
    """Without `when_full` the two burst goals are always zero, and `COST` includes bursting.

    `COST` also includes moves, traffic and losses, so the less it is, the greater is the net value.
    """

    RUNNING_REFUSED = 0
    REFUSED = 1
    OMITTED = 2
    UNEVENNESS = 3
    BURST_COST = 4
    FREE_BURSTS = 5
    COST = 6
    GAINS = 7  # at an equal net value, the lesser gains have the lesser costs
    SERVICE_ORDER = 8
    HOPS = 9
    CHURN = 10  # replicas started and stopped, then earlier patterns
    LATE_HOPS = 11  # in place of `HOPS` under `keep_running`
    ECO = 12


ADMISSION = (Goal.RUNNING_REFUSED, Goal.REFUSED)
MAIN_GOALS = (*ADMISSION, Goal.OMITTED, Goal.UNEVENNESS, Goal.BURST_COST, Goal.FREE_BURSTS, Goal.COST)
TIE_BREAKS = (Goal.GAINS, Goal.SERVICE_ORDER, Goal.HOPS, Goal.CHURN, Goal.LATE_HOPS, Goal.ECO)
_CHOICE_GOALS = (*ADMISSION, Goal.OMITTED, Goal.COST, Goal.GAINS, Goal.SERVICE_ORDER, Goal.CHURN)
_BURST_GOALS = (Goal.BURST_COST, Goal.FREE_BURSTS, Goal.COST)

Score = tuple[int, ...]
"""A value for each goal. The lesser tuple is the better plan."""


def choice_weight(instance: Instance, goal: Goal, service: IndexedService, choice: int) -> int:
    terms = service.terms[choice]
    match goal:
        case Goal.RUNNING_REFUSED:
            return int(choice == REFUSED and service.is_protected)
        case Goal.REFUSED:
            return int(choice == REFUSED and not service.is_valued)
        case Goal.OMITTED:
            return terms.omitted
        case Goal.COST:
            return terms.loss
        case Goal.GAINS:
            return service.worst_loss - terms.loss
        case Goal.SERVICE_ORDER if not service.admits(choice):
            count, later = len(instance.services), len(instance.services) - service.index
            rank, above_all = (1 << later, 2 << count) if count <= _STRICTLY_RANKED else (later, count**2)
            return rank + above_all * (service.is_running and service.is_displaceable) * (1 + terms.displaces)
        case Goal.CHURN:
            return max(choice, 0)
    return 0


def least_weight(instance: Instance, goal: Goal, service: IndexedService) -> int:
    """Of any of the service's choices."""
    if not service.admissible:
        return choice_weight(instance, goal, service, REFUSED)
    if not service.is_valued or goal not in (Goal.COST, Goal.SERVICE_ORDER):
        return 0
    return min(choice_weight(instance, goal, service, c) for c in (*range(len(service.patterns)), REFUSED))


def burst_weight(instance: Instance, goal: Goal, group: IndexedGroup, peer: int) -> int:
    price = group.outposts[peer].price_units
    if goal is (Goal.BURST_COST if instance.when_full else Goal.COST):
        return price
    return int(goal is Goal.FREE_BURSTS and instance.when_full and price == 0)


def score(layout: Layout, services: Sequence[IndexedService] | None = None) -> Score:
    """Given `services`, less what only a change to the others could alter."""
    instance = layout.instance
    groups = instance.groups if services is None else [g for service in services for g in service.groups]
    values = [0] * len(Goal)
    for service in instance.services if services is None else services:
        choice = layout.choices[service.index]
        is_plain = choice != REFUSED and not service.is_valued and not service.terms[choice].omitted
        for goal in (Goal.CHURN,) if is_plain else _CHOICE_GOALS:
            values[goal] += choice_weight(instance, goal, service, choice)
    churn = 0
    for group in groups:
        placed, burst = layout.placed[group.index], layout.burst[group.index]
        kept = sum(min(count, placed.get(node, 0)) for node, count in group.running.items())
        churn += sum(placed.values()) + group.running_count - 2 * kept
        for peer, running in group.away.items():
            churn += running - 2 * min(running, burst.get(peer, 0))
        for peer, count in burst.items():
            churn += count
            for goal in _BURST_GOALS:
                values[goal] += count * burst_weight(instance, goal, group, peer)
    spreads = instance.shrinking_spreads
    rules = spreads if services is None else [rule for rule in instance.rules_of(*groups) if rule in spreads]
    values[Goal.UNEVENNESS] = sum(unevenness(layout, rule) for rule in rules)
    values[Goal.COST] += int(instance.cost_units[layout.used].sum())
    if instance.move_units:
        values[Goal.COST] += instance.move_units * moves(layout, groups)
    values[Goal.CHURN] += churn * instance.churn_weight
    values[Goal.ECO] = int(instance.eco_debits[layout.used].sum())
    if ledger := layout.ledger:
        values[Goal.COST] += ledger.cost
        values[hops_goal(instance)] = ledger.hops
    return tuple(values)


def hops_goal(instance: Instance) -> Goal:
    return Goal.LATE_HOPS if instance.problem.keep_running else Goal.HOPS


def moves(layout: Layout, groups: Sequence[IndexedGroup]) -> int:
    """The replicas running on nodes that their groups' patterns could have kept, and that are not."""
    return sum(
        min(group.running_count, layout.count(group))
        - sum(min(count, layout.placed[group.index].get(node, 0)) for node, count in group.running.items())
        for group in groups
        if group.running
    )


def bounded_goal(layout: Layout) -> Goal:
    """The goal from which the plan's `bound` comes."""
    return Goal.BURST_COST if layout.instance.when_full and any(layout.burst) else Goal.COST
