"""Paper III's pre-generated node patterns: random maximal loads with little slack, and one integer program.

The greedy plan's loads are among them, so there is always an answer. SCIP solves the program.
"""

import operator
import random
from collections import Counter

import numpy as np
from ortools.linear_solver import pywraplp

from tierwise_optimizer.placement.deadline import Deadline
from tierwise_optimizer.placement.goals import Goal, bounded_goal, burst_weight
from tierwise_optimizer.placement.instance import Instance
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.symmetry import like_nodes

MOST_LOADS = 10_000
GENERATION_SHARE = 0.25
TRIES_PER_LOAD = 4
SERVICES_PER_TRY = 60

_Column = tuple[int, tuple[tuple[int, int], ...]]  # a class of nodes, and replicas by group


def pregenerated_patterns(start: Layout, deadline: Deadline) -> Layout:
    instance, classes, chance = start.instance, like_nodes(start), random.Random(0)
    used = Counter(
        (number, tuple(sorted(start.hosted[node].items())))
        for number, nodes in enumerate(classes)
        for node in nodes
        if start.hosted[node]
    )
    columns: dict[_Column, int] = dict(used)
    generation = Deadline(deadline.left_s * GENERATION_SHARE)
    while len(columns) < MOST_LOADS + len(used) and not generation.passed:
        number = chance.randrange(len(classes))
        _, load = min(_maximal_load(instance, classes[number][0], chance) for _ in range(TRIES_PER_LOAD))
        columns.setdefault((number, load), 0)
    return _solve(start, classes, columns, deadline)


def _maximal_load(
    instance: Instance, node: int, chance: random.Random
) -> tuple[float, tuple[tuple[int, int], ...]]:
    """With the worth of its slack."""
    count = min(instance.problem.max_services_per_node or SERVICES_PER_TRY, len(instance.services))
    groups = [group for service in chance.sample(instance.services, count) for group in service.groups]
    chance.shuffle(groups)
    free, pool = instance.room[:, node], np.zeros(len(instance.resources), dtype=np.int64)
    load: Counter[int] = Counter()
    passives = 0
    for group in groups:
        while (
            load[group.index] < instance.count_range[group.index][1]
            and load[group.index] + load[group.sibling] < group.tier.max_per_node
            and passives + group.passive <= instance.problem.max_passive_per_node
            and (free - group.demand >= np.maximum(pool, group.promotion)).all()
        ):
            free, pool = free - group.demand, np.maximum(pool, group.promotion)
            load[group.index] += 1
            passives += group.passive
    return float(instance.worth @ (free - pool)), tuple(sorted(load.items()))


def _solve(
    start: Layout, classes: list[list[int]], columns: dict[_Column, int], deadline: Deadline
) -> Layout:
    instance, goal, model = start.instance, bounded_goal(start), pywraplp.Solver.CreateSolver("SCIP")
    hints = []

    def number(most: int, hint: int) -> pywraplp.Variable:
        variable = model.IntVar(0, most, "")
        hints.append((variable, float(hint)))
        return variable

    uses = {column: number(len(classes[column[0]]), count) for column, count in columns.items()}
    chosen = [
        [number(1, at == start.choices[s.index]) for at in range(len(s.patterns))] for s in instance.services
    ]
    bursts = {
        (group, peer): number(instance.count_range[group.index][1], start.burst[group.index].get(peer, 0))
        for group in instance.groups
        for peer in group.prices
    }
    cover: list[list[pywraplp.LinearExpr]] = [[] for _ in instance.groups]
    for (_, load), variable in uses.items():
        for index, count in load:
            cover[index].append(count * variable)
    for (group, _), variable in bursts.items():
        cover[group.index].append(variable)
    for service, flags in zip(instance.services, chosen, strict=True):
        model.Add(model.Sum(flags) == 1)
        for group, counts in zip(service.groups, service.patterns.T.tolist(), strict=True):
            model.Add(model.Sum(cover[group.index]) >= model.Sum(list(map(operator.mul, flags, counts))))
    for at, nodes in enumerate(classes):
        model.Add(model.Sum([variable for (of, _), variable in uses.items() if of == at]) <= len(nodes))
    costs = [
        burst_weight(instance, goal, group, peer) * variable for (group, peer), variable in bursts.items()
    ]
    costs += [
        int(instance.cost_units[classes[at][0]]) * (goal is Goal.COST) * variable
        for (at, _), variable in uses.items()
    ]
    model.Minimize(model.Sum(costs))
    model.SetHint(*zip(*hints, strict=True))
    model.SetTimeLimit(max(1, int(1000 * deadline.left_s)))
    if model.Solve() not in (model.OPTIMAL, model.FEASIBLE):
        return start
    choices = [[round(flag.solution_value()) for flag in flags].index(1) for flags in chosen]
    return _layout(
        instance,
        choices,
        classes,
        Counter({column: round(variable.solution_value()) for column, variable in uses.items()}),
    )


def _layout(
    instance: Instance, choices: list[int], classes: list[list[int]], uses: Counter[_Column]
) -> Layout:
    """Loads may cover a group more than enough. What they leave uncovered bursts."""
    layout, idle = Layout(instance), [iter(nodes) for nodes in classes]
    layout.choices = choices
    wanted = [
        count for service in instance.services for count in service.patterns[choices[service.index]].tolist()
    ]
    for at, load in uses.elements():
        node = next(idle[at])
        for index, count in load:
            if taken := min(count, wanted[index]):
                layout.add(instance.groups[index], node, taken)
                wanted[index] -= taken
    for group in instance.groups:
        if wanted[group.index]:
            layout.send(group, next(iter(group.prices)), wanted[group.index])
    return layout
