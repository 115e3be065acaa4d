"""The model of Konstanteli et al., section 4, as an integer program in HiGHS, apart from the search.

Equation 14 multiplies the share of accepted components by the risk, so each pair of the two is a variable.
"""

from datetime import timedelta
from itertools import product
from typing import NamedTuple

from ortools.math_opt.python import mathopt  # type: ignore[import-untyped]

from benchmarks.admission_cases import LEVELS, MOST_REPLICAS, Allocation, Case, Request

_GAP = 0.001  # as in the paper


class Exact(NamedTuple):
    allocation: Allocation
    bound: float
    """No allocation has a greater objective."""


def exact_admission(case: Case, time_limit_s: float) -> Exact:
    model = mathopt.Model()
    require = model.add_linear_constraint
    on = [model.add_binary_variable() for _ in case.hosts]
    replicas, worths = zip(*(_request(model, case, request) for request in case.requests), strict=True)
    for number, host in enumerate(case.hosts):
        load = (
            size * counts[number]
            for request, components in zip(case.requests, replicas, strict=True)
            for size, counts in zip(request.sizes, components, strict=True)
        )
        require(sum(load) <= host.capacity * on[number])
    model.maximize(sum(worths) - sum(h.weighted_cost * used for h, used in zip(case.hosts, on, strict=True)))
    limits = mathopt.SolveParameters(time_limit=timedelta(seconds=time_limit_s), relative_gap_tolerance=_GAP)
    result = mathopt.solve(model, mathopt.SolverType.HIGHS, params=limits)
    values = result.variable_values() if result.has_primal_feasible_solution() else {}
    allocation = [
        [{at: n for at, count in enumerate(counts) if (n := round(values.get(count, 0)))} for counts in each]
        for each in replicas
    ]
    return Exact(allocation, result.best_objective_bound())


def _request(
    model: mathopt.Model, case: Case, request: Request
) -> tuple[list[list[mathopt.Variable]], mathopt.LinearTypes]:
    """Its replicas by component and host, and its worth."""
    require = model.add_linear_constraint
    components, subnets = range(len(request.sizes)), {host.subnet for host in case.hosts}
    accepted = {key: model.add_binary_variable() for key in product(components, LEVELS)}
    shapes = {(count + 1, level): model.add_binary_variable() for count, level in product(components, LEVELS)}
    require(sum(shapes.values()) <= 1)
    for level in LEVELS:
        counts = [(count, shape) for (count, at), shape in shapes.items() if at == level]
        require(sum(accepted[c, level] for c in components) == sum(count * shape for count, shape in counts))
        for component in components:
            require(accepted[component, level] <= sum(shape for _, shape in counts))
    replicas, present, within = [], [], []
    for component, size in enumerate(request.sizes):
        most = [min(MOST_REPLICAS, host.capacity // size) for host in case.hosts]
        replicas.append([model.add_integer_variable(lb=0, ub=each) for each in most])
        present.append([model.add_binary_variable() for _ in most])
        within.append({subnet: model.add_binary_variable() for subnet in subnets})
        require(sum(replicas[-1]) == sum(level * accepted[component, level] for level in LEVELS))
        for host, count, flag, limit in zip(case.hosts, replicas[-1], present[-1], most, strict=True):
            require(count <= limit * flag)
            require(flag <= count)
            require(flag <= within[-1][host.subnet])
    require(sum(present[0]) >= 2 * sum(accepted[0, level] for level in LEVELS))
    for (first, second), at in product(request.other_hosts, range(len(case.hosts))):
        require(present[first][at] + present[second][at] <= 1)
    for (first, second), subnet in product(request.other_subnets, subnets):
        require(within[first][subnet] + within[second][subnet] <= 1)
    return replicas, sum(request.worth(*key) * shape for key, shape in shapes.items())
