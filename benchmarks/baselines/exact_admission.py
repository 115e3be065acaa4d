"""The model of Konstanteli et al., section 4, as an integer program in HiGHS, apart from the search.

Equation 14 multiplies the share of accepted components by the risk, so each pair of the two is a variable.
"""

from itertools import pairwise, product
from typing import NamedTuple

from ortools.math_opt.python import mathopt

from benchmarks.admission_cases import LEVELS, MOST_REPLICAS, Allocation, Case, Request

_GAP = 0.001  # as in the paper


class Exact(NamedTuple):
    allocation: Allocation
    bound: float
    """No allocation has a greater objective."""


def exact_admission(case: Case, most_branches: int) -> Exact:
    """A limit on branches, unlike one on time, gives the same result on every machine."""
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
    # Of hosts that differ only in cost, the cheaper is used first.
    kinds = sorted((host.subnet, host.capacity, host.weighted_cost, at) for at, host in enumerate(case.hosts))
    for cheaper, dearer in pairwise(kinds):
        if cheaper[:2] == dearer[:2]:
            require(on[dearer[-1]] <= on[cheaper[-1]])
    model.maximize(sum(worths) - sum(h.weighted_cost * used for h, used in zip(case.hosts, on, strict=True)))
    limits = mathopt.SolveParameters(node_limit=most_branches, relative_gap_tolerance=_GAP)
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
    components = range(len(request.sizes))
    accepted = {key: model.add_binary_variable() for key in product(components, LEVELS)}
    shapes = {(count + 1, level): model.add_binary_variable() for count, level in product(components, LEVELS)}
    require(sum(shapes.values()) <= 1)
    for level in LEVELS:
        sized = [(count, shape) for (count, at), shape in shapes.items() if at == level]
        require(sum(accepted[c, level] for c in components) == sum(count * shape for count, shape in sized))
        for component in components:
            require(accepted[component, level] <= sum(shape for _, shape in sized))
    replicas = []
    for component, size in enumerate(request.sizes):
        # The first is on two hosts if no host has all of it.
        most = MOST_REPLICAS - (component == 0)
        replicas.append(
            [model.add_integer_variable(lb=0, ub=min(most, h.capacity // size)) for h in case.hosts]
        )
        require(sum(replicas[-1]) == sum(level * accepted[component, level] for level in LEVELS))
    for count in replicas[0]:
        require(count <= sum((level - 1) * accepted[0, level] for level in LEVELS))
    subnets = [
        [at for at, h in enumerate(case.hosts) if h.subnet == n] for n in {h.subnet for h in case.hosts}
    ]
    hosts = [[at] for at in range(len(case.hosts))]
    for pair, domain in (*product(request.other_subnets, subnets), *product(request.other_hosts, hosts)):
        is_first = model.add_binary_variable()
        for component, is_there in zip(pair, (is_first, 1 - is_first), strict=True):
            counts = [replicas[component][at] for at in domain]
            require(sum(counts) <= min(MOST_REPLICAS, sum(count.upper_bound for count in counts)) * is_there)
    return replicas, sum(request.worth(*key) * shape for key, shape in shapes.items())
