"""Keller and Karl's triangle and quadrilateral formulations, and their search (sections 4.4 to 4.6).

Both mesh the base points of a few curves into a surface, on which a site's servers need not be whole.
"""

import itertools
import math
from collections.abc import Iterator
from enum import StrEnum

import numpy as np

from tierwise_optimizer.queueing.arrays import Floats
from tierwise_optimizer.sites.allocation import allocated
from tierwise_optimizer.sites.curves import base_points
from tierwise_optimizer.sites.network import Draft, Network
from tierwise_optimizer.sites.program import Effort, Program, Terms, times
from tierwise_optimizer.sites.routing import MILLISECONDS, Flows

# The paper's set (8, 3^i).
POINTS, RATIO = 8, 3
MOST_UTILISATION = 0.98

Corner = tuple[int, int]


class Mesh(StrEnum):
    RISING_TRIANGLES = "Triangles +"
    FALLING_TRIANGLES = "Triangles -"
    QUADRILATERALS = "Quadrilaterals"


def search(network: Network, budget: int, mesh: Mesh, effort: Effort) -> Draft | None:
    """Algorithm 3. Allocating afresh for the loads does the work of both its ALLOC and its DEALLOC."""
    limit, tried = budget, set()
    while limit <= budget and effort.left_s:
        found = None if limit in tried else _solve(network, limit, mesh, effort)
        tried.add(limit)
        if found is None:
            limit += 1
            continue
        shares, servers = found
        if patterns := allocated(network, shares, budget):
            return Draft(patterns, shares)
        limit -= max(servers - budget, 1)
    return None


def _solve(network: Network, limit: int, mesh: Mesh, effort: Effort) -> tuple[Floats, int] | None:
    """The shares, and the servers if each site's are rounded up."""
    program = Program()
    flows = Flows(program, network, 0.0, timed=True)
    servers = [_surface(program, network, flows, site, mesh) for site in range(len(network.models))]
    program.require([term for terms in servers for term in terms], most=limit)
    if (solution := program.solve(effort, 1e-3)) is None:
        return None
    counts = [sum(solution.values[weight] * count for weight, count in terms) for terms in servers]
    return flows.shares(solution), sum(math.ceil(count - 1e-6) for count in counts)


def _surface(program: Program, network: Network, flows: Flows, site: int, mesh: Mesh) -> Terms:
    model = network.models[site]
    counts = [*(RATIO**power for power in range(10) if RATIO**power < model.most[0]), model.most[0]]
    weights: dict[Corner, int] = {}
    servers: Terms = []
    carried: Terms = []
    for row, count in enumerate(counts):
        curve = model.tier_curve(0, count)
        points = base_points(curve, MOST_UTILISATION * curve.throughput, POINTS)
        loads = np.interp(np.linspace(0, len(points) - 1, POINTS), np.arange(len(points)), points)
        for column, (load, present) in enumerate(zip(loads, curve.present(loads), strict=True)):
            weights[row, column] = program.variable(present / network.total * MILLISECONDS)
            servers.append((weights[row, column], count))
            carried.append((weights[row, column], -load / network.total))
    cells = {program.variable(upper=1, whole=True): corners for corners in _cells(len(counts), mesh)}
    program.require(times(1, cells), most=1)
    program.require(times(1, weights.values()) + times(-1, cells), 0, 0)
    for corner, weight in weights.items():
        program.require([(weight, 1), *times(-1, (c for c in cells if corner in cells[c]))], most=0)
    program.require(flows.loads[site] + carried, most=0)
    return servers


def _cells(curves: int, mesh: Mesh) -> Iterator[set[Corner]]:
    for row, column in itertools.product(range(max(curves - 1, 1)), range(POINTS - 1)):
        square = set(itertools.product((row, row + 1), (column, column + 1)))
        if mesh is Mesh.QUADRILATERALS:
            yield square
        else:
            turn = int(mesh is Mesh.RISING_TRIANGLES)
            yield from (square - {(row, column + turn)}, square - {(row + 1, column + 1 - turn)})
