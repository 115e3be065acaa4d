"""The model again by other means: a linear solve, the Erlang recursion and matrix exponentials."""

import itertools
import math

import numpy as np
from scipy.linalg import expm

from tierwise_optimizer.sizing import Balancing


def solved_chain(active, passive, failures):
    """The probability of each number of serving replicas, from the paper's (active, passive) states."""
    states = [(active, spare) for spare in range(passive, 0, -1)] + [(up, 0) for up in range(active, -1, -1)]
    generator = np.zeros((len(states), len(states)))
    for row, (up, spare) in enumerate(states):
        if up:
            generator[row, row + 1] = up / failures.active_mtbf_s + spare / failures.passive_mtbf_s
        if row:
            generator[row, row - 1] = (active + passive - up - spare) / failures.repair_s
        generator[row, row] = -generator[row].sum()
    equations = np.vstack([generator.T[:-1] * failures.repair_s, np.ones(len(states))])
    solution = np.linalg.solve(equations, np.eye(len(states))[-1])
    return np.bincount([up for up, _ in states], weights=solution)


def erlang_c(servers, load):
    blocking = 1.0
    for count in range(1, servers + 1):
        blocking = load * blocking / (count + load * blocking)
    return blocking / (1 - load / servers * (1 - blocking))


def served_paths(workload, pattern):
    """Every way to be served under the Mixture model: its chance, and the rates of its exponential stages."""
    tiers = zip(workload.stations, pattern.active, pattern.passive, strict=True)
    for paths in itertools.product(*(list(_tier_paths(workload, *tier)) for tier in tiers)):
        yield math.prod(chance for chance, _ in paths), [rate for _, rates in paths for rate in rates]


def stages_within(rates, time_s):
    generator = np.diag([-rate for rate in rates] + [0.0]) + np.diag(rates, 1)
    return expm(generator * time_s)[0, -1]


def _tier_paths(workload, station, active, passive):
    chain = solved_chain(active, passive, workload.failures) if workload.failures else np.eye(active + 1)[-1]
    whole, fraction = int(station.visits), station.visits % 1
    shared = workload.balancing == Balancing.SHARED_QUEUE
    for (up, state), (visits, share) in itertools.product(
        enumerate(chain), [(whole, 1 - fraction), (whole + 1, fraction)]
    ):
        servers = station.concurrency * (up if shared else 1)
        arrivals = workload.arrival_rate * station.visits / (1 if shared else max(up, 1))
        spare = servers * station.service_rate - arrivals
        if visits == 0:
            yield state * share, []
        elif up and spare > 0 and state * share:
            waiting = erlang_c(servers, arrivals / station.service_rate)
            for waits in range(visits + 1):
                chance = math.comb(visits, waits) * waiting**waits * (1 - waiting) ** (visits - waits)
                yield state * share * chance, [station.service_rate] * visits + [spare] * waits
