"""The figures that a plan states."""

import math
from collections.abc import Iterator

from tierwise_optimizer.checker.peers import burst_cost_of
from tierwise_optimizer.checker.replicas import Layout, terms_of
from tierwise_optimizer.checker.traffic import Traffic
from tierwise_optimizer.plan import Plan
from tierwise_optimizer.problem import Node, Problem


def cost_faults(problem: Problem, plan: Plan, layout: Layout, traffic: Traffic) -> Iterator[str]:
    names = {node for placed in layout.values() for node in placed.everywhere}
    used = [node for node in problem.nodes if node.name in names]
    node_cost = sum(node.cost for node in used)
    bursting = [placed for placed in layout.values() if placed.away]
    burst_cost = sum(burst_cost_of(problem, placed) for placed in bursting)
    for what, stated, true in (
        ("node cost", plan.node_cost, node_cost),
        ("burst cost", plan.burst_cost, burst_cost),
        ("traffic cost", plan.traffic_cost, traffic.cost),
        ("hop traffic", plan.hop_traffic, traffic.hop_traffic),
    ):
        if not math.isclose(stated, true, rel_tol=1e-9, abs_tol=1e-9):
            yield f"the {what} is stated as {stated} but is {true}"
    bounded = burst_cost if bursting else node_cost
    if plan.bound is not None and plan.bound > bounded * (1 + 1e-9) + 1e-9:
        yield f"the bound {plan.bound} is above the cost {bounded}"
    if plan.net_value is not None or plan.value_bound is not None:
        costs = _weighted_costs(problem, layout, used, burst_cost) + traffic.weighted_cost
        yield from _value_faults(problem, plan, costs)


def _weighted_costs(problem: Problem, layout: Layout, used: list[Node], burst_cost: float) -> float:
    weights = problem.weights
    moves = sum(
        min(placed.running.total(), placed.count) - (placed.running & placed.everywhere).total()
        for placed in (() if problem.keep_running else layout.values())
    )
    nodes = sum(max(0, weights.cost * node.cost - weights.eco * node.eco) for node in used)
    return nodes + weights.cost * (burst_cost + problem.move_cost * moves)


def _value_faults(problem: Problem, plan: Plan, costs: float) -> Iterator[str]:
    pairs = zip(problem.services, plan.services, strict=True)
    gains = [terms_of(service, planned).gain for service, planned in pairs if service.valued]
    value, rounding = sum(gains) - costs, 1e-9 * (1 + sum(map(abs, gains)) + costs)
    if plan.net_value is not None and abs(plan.net_value - value) > rounding:
        yield f"the net value is stated as {plan.net_value} but is {value}"
    if plan.value_bound is not None and plan.value_bound < value - rounding:
        yield f"the value bound {plan.value_bound} is below the net value {value}"
