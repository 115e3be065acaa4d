"""Between drafts and the values that callers see."""

import math
from collections.abc import Sequence

import numpy as np

from tierwise_optimizer.queueing.arrays import Floats
from tierwise_optimizer.sites.capacity import all_active
from tierwise_optimizer.sites.network import ROUNDING, Draft, Network
from tierwise_optimizer.sites.problem import Goal, Problem
from tierwise_optimizer.sites.split import Allotment, ByName, Route, Shortage, Split, Unreachable


def split_of(
    problem: Problem, whole: Network, reachable: Network, draft: Draft, bound: float | None
) -> Split:
    names = [client.name for client in problem.clients]
    loads = whole.demands[:, None] * draft.shares
    sites = tuple(
        Allotment(site.name, pattern or all_active([0] * problem.tiers), _by_name(names, column))
        for site, pattern, column in zip(problem.sites, draft.patterns, loads.T, strict=True)
    )
    present, totals = whole.travel_s(draft.shares), loads.sum(axis=0).tolist()
    for site, model, pattern in whole.running(draft.patterns):
        present += totals[site] * model.mean_s(pattern, totals[site])
    cost, mean_s = whole.cost(draft), present / sum(totals) if any(totals) else None
    reached = cost if problem.goal == Goal.LEAST_COST else mean_s
    is_bounded = all(model.is_calculated for model in whole.models)
    left = np.where(reachable.importance > 0, 1 - draft.shares.sum(axis=1), 0.0)
    current = problem.steadiness.current if problem.steadiness else None
    return Split(
        sites,
        routes_of(problem, whole, draft, current.routes if current else ()),
        cost,
        mean_s,
        min(bound, reached) if is_bounded and bound is not None and reached is not None else None,
        tuple(Shortage(*each) for each in _by_name(names, whole.demands * left * (left > ROUNDING))),
        tuple(_at_best(whole, i, name) for i, name in enumerate(names) if not reachable.importance[i]),
    )


def routes_of(
    problem: Problem, network: Network, draft: Draft, current: Sequence[Route]
) -> tuple[Route, ...]:
    """A client with no share is routed to the nearest running site. Rounding changes no `current` route."""
    names, routes = [site.name for site in problem.sites], []
    before = {route.client: route for route in current}
    trips_s = np.where([pattern is not None for pattern in draft.patterns], network.trips_s, math.inf)
    for client, shares, row in zip(problem.clients, draft.shares, trips_s, strict=True):
        if not shares.any():
            shares = np.isfinite(row) * (np.arange(len(row)) == row.argmin()).astype(np.float64)
        weights = dict(_by_name(names, shares / (shares.sum() or 1.0)))
        old = dict(before[client.name].weights) if client.name in before else {}
        is_same = old.keys() == weights.keys() and all(abs(old[n] - weights[n]) < 1e-12 for n in old)
        routes.append(Route(client.name, tuple((old if is_same else weights).items())))
    return tuple(routes)


def shares_of(problem: Problem, network: Network, routes: Sequence[Route]) -> Floats:
    """A weight on a site that the client cannot use is left out, and so counts as not served."""
    weights = {route.client: dict(route.weights) for route in routes}
    rows = [[weights.get(c.name, {}).get(site.name, 0.0) for site in problem.sites] for c in problem.clients]
    shares = np.array(rows, dtype=np.float64)
    shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1.0)
    return np.where(np.isfinite(network.trips_s), shares, 0.0)


def _by_name(names: Sequence[str], amounts: Floats) -> ByName:
    return tuple((name, amount) for name, amount in zip(names, amounts.tolist(), strict=True) if amount > 0)


def _at_best(network: Network, client: int, name: str) -> Unreachable:
    options = [
        model.at_best(name, pattern, trip_s)
        for model, trip_s in zip(network.models, network.trips_s[client].tolist(), strict=True)
        if trip_s < math.inf
        for pattern in dict.fromkeys(model.idle_patterns())
    ]
    return min(
        options,
        key=lambda each: (round(each.best_s or math.inf, 9), -(each.availability or 0.0)),
        default=Unreachable(name),
    )
