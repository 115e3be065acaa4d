"""The order of plans. Every goal is a whole number to minimise, and a weighted sum of decisions."""

from enum import IntEnum

from tierwise_optimizer.placement.instance import REFUSED, IndexedGroup, IndexedService, Instance
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.survivors import unevenness
from tierwise_optimizer.problem import BurstMode

# Up to this many services, an earlier one outweighs all later ones together.
_STRICTLY_RANKED = 30


class Goal(IntEnum):
    """Under `WHEN_CHEAPER` the two burst goals are always zero, and `COST` includes bursting.

    `COST` also includes the moves.
    """

    RUNNING_REFUSED = 0
    REFUSED = 1
    UNEVENNESS = 2
    BURST_COST = 3
    FREE_BURSTS = 4
    COST = 5
    SERVICE_ORDER = 6
    CHURN = 7  # replicas started and stopped, then earlier patterns


ADMISSION = (Goal.RUNNING_REFUSED, Goal.REFUSED)
MAIN_GOALS = (*ADMISSION, Goal.UNEVENNESS, Goal.BURST_COST, Goal.FREE_BURSTS, Goal.COST)
TIE_BREAKS = (Goal.SERVICE_ORDER, Goal.CHURN)

Score = tuple[int, ...]
"""A value for each goal. The lesser tuple is the better plan."""


def choice_weight(instance: Instance, goal: Goal, service: IndexedService, choice: int) -> int:
    if choice != REFUSED:
        return choice if goal is Goal.CHURN else 0
    if goal is Goal.SERVICE_ORDER:
        later = len(instance.services) - service.index
        return 1 << later if len(instance.services) <= _STRICTLY_RANKED else later
    return int(goal is Goal.REFUSED or (goal is Goal.RUNNING_REFUSED and service.is_running))


def burst_weight(instance: Instance, goal: Goal, group: IndexedGroup, peer: int) -> int:
    when_full = instance.problem.burst is BurstMode.WHEN_FULL
    price = instance.scale.units(group.prices[peer])
    if goal is (Goal.BURST_COST if when_full else Goal.COST):
        return price
    return int(goal is Goal.FREE_BURSTS and when_full and price == 0)


def churn_weight(instance: Instance) -> int:
    """One replica started or stopped outweighs any choice of patterns."""
    return 1 + sum(len(service.patterns) for service in instance.services)


def score(layout: Layout) -> Score:
    instance = layout.instance
    values = [0] * len(Goal)
    for service, choice in zip(instance.services, layout.choices, strict=True):
        for goal in Goal if choice == REFUSED else (Goal.CHURN,):
            values[goal] += choice_weight(instance, goal, service, choice)
    churn = 0
    for group, placed, burst in zip(instance.groups, layout.placed, layout.burst, strict=True):
        kept = sum(min(count, placed.get(node, 0)) for node, count in group.running.items())
        churn += sum(placed.values()) + group.running_count - 2 * kept
        for peer, count in burst.items():
            churn += count
            for goal in (Goal.BURST_COST, Goal.FREE_BURSTS, Goal.COST):
                values[goal] += count * burst_weight(instance, goal, group, peer)
    values[Goal.UNEVENNESS] = sum(unevenness(layout, rule) for rule in instance.shrinking_spreads)
    values[Goal.COST] += int(instance.cost_units[layout.used].sum())
    if instance.move_units:
        values[Goal.COST] += instance.move_units * moves(layout)
    values[Goal.CHURN] += churn * churn_weight(instance)
    return tuple(values)


def moves(layout: Layout) -> int:
    """The running replicas that their groups' patterns could have kept, and that are not."""
    return sum(
        min(group.running_count, sum(placed.values()) + sum(burst.values()))
        - sum(min(count, placed.get(node, 0)) for node, count in group.running.items())
        for group, placed, burst in zip(layout.instance.groups, layout.placed, layout.burst, strict=True)
        if group.running
    )


def bounded_goal(layout: Layout) -> Goal:
    """The goal from which the plan's `bound` comes."""
    when_full = layout.instance.problem.burst is BurstMode.WHEN_FULL
    return Goal.BURST_COST if when_full and any(layout.burst) else Goal.COST
