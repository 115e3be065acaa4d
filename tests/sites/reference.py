"""Brute force, from textbook formulas and sizing's predictions."""

import itertools
import math
from dataclasses import replace
from functools import cache

import numpy as np

from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sites import Profile
from tierwise_optimizer.sizing import Balancing
from tierwise_optimizer.sizing.delay import predict_delayed


def erlang_c(servers, load):
    blocking = 1.0
    for count in range(1, servers + 1):
        blocking = load * blocking / (count + load * blocking)
    return servers * blocking / (servers - load + load * blocking)


def times_s(service, counts, loads):
    """Infinite where it cannot keep up."""
    if isinstance(service, Profile):
        return np.interp(loads / counts[0], *zip(*service.points, strict=True), right=math.inf)
    total = 0.0
    for station, count in zip(service.stations, counts, strict=True):
        servers = count if service.balancing == Balancing.SHARED_QUEUE else 1
        offered = np.minimum(loads * servers / count / station.service_rate, servers * (1 - 1e-12))
        total = total + (1 + erlang_c(servers, offered) / (servers - offered)) / station.service_rate
    return np.where(total < 1e6, total, math.inf)


def _counts(problem, site):
    every = itertools.product(range(1, site.most_replicas + 1), repeat=problem.tiers)
    return [counts for counts in every if sum(counts) <= site.most_replicas]


@cache
def _capacity(service, target, counts, delay_s):
    def meets(load):
        if target.percentile is None:
            return times_s(service, counts, load) + delay_s <= target.response_time_s
        pattern = Pattern(counts, (0,) * len(counts))
        return predict_delayed(replace(service, arrival_rate=load), target, pattern, delay_s).meets_target

    low, high = 0.0, 1000.0
    for _ in range(22):
        middle = (low + high) / 2
        low, high = (middle, high) if meets(middle) else (low, middle)
    return low


def least_cost(problem):
    """Every count and farthest client at every site. By Hall's theorem, demand fits if each group's does."""
    trips_s = np.array([client.round_trips_s for client in problem.clients])
    groups = np.array(list(itertools.product((0, 1), repeat=len(trips_s))))
    costs, room = np.zeros(1), np.zeros((1, len(groups)))
    for site, column in zip(problem.sites, trips_s.T, strict=True):
        options = list(itertools.product(_counts(problem, site), column.tolist()))
        prices = np.array([0, *(np.dot(site.prices, counts) for counts, _ in options)])
        offers = [
            _capacity(problem.service, problem.target, n, d) * (groups @ (column <= d) > 0)
            for n, d in options
        ]
        costs = np.add.outer(costs, prices).ravel()
        room = (room[:, None] + np.array([0 * offers[0], *offers])).reshape(-1, len(groups))
    fits = (room >= groups @ [client.demand for client in problem.clients]).all(axis=1)
    return costs[fits].min(initial=math.inf)


def least_mean_s(problem):
    """For two sites: every count, and a fine grid of loads, with clients in the order of their preference."""
    demands = np.array([client.demand for client in problem.clients])
    trips_s = np.array([client.round_trips_s for client in problem.clients])
    order, total = np.argsort(trips_s[:, 0] - trips_s[:, 1]), demands.sum()
    edges = np.append(0, demands[order].cumsum())
    loads = np.append(np.linspace(0, total, 2001), edges).clip(0, total)
    savings = np.append(0, (demands * (trips_s[:, 0] - trips_s[:, 1]))[order].cumsum())
    travel = demands @ trips_s[:, 1] + np.interp(loads, edges, savings)
    sides = [
        [(0, np.where(share > 0, math.inf, 0))]
        + [(sum(n), share * times_s(problem.service, n, share)) for n in _counts(problem, site)]
        for site, share in zip(problem.sites, (loads, total - loads), strict=True)
    ]
    pairs = itertools.product(*sides)
    return (
        min((travel + one + other).min() for (m, one), (n, other) in pairs if m + n <= problem.budget) / total
    )
