"""Xu's heuristics for least cost: set cover, its post-optimisation, and the joint method."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.queueing.arrays import Floats
from tierwise_optimizer.sites.capacity import CapacityModel
from tierwise_optimizer.sites.network import ROUNDING, Draft, Network
from tierwise_optimizer.sites.program import Effort
from tierwise_optimizer.sites.routing import distributed
from tierwise_optimizer.sites.staircase import Staircase


def set_cover(network: Network, stairs: Sequence[Staircase]) -> Draft:
    """Algorithm 2. Clients that no site can take whole are left to the joint method."""
    sets = [
        (site, network.trips_s[:, site] <= delay_s, each.model.cost(pattern))
        for site, each in enumerate(stairs)
        for delay_s, demand in zip(each.delays_s, each.demands, strict=True)
        if (pattern := each.model.pattern_for(demand, delay_s))
    ]
    uncovered, chosen = network.importance > 0, []
    while sets := [each for each in sets if (each[1] & uncovered).any()]:
        chosen.append(min(sets, key=lambda each: each[2] / (each[1] & uncovered).sum()))
        uncovered = uncovered & ~chosen[-1][1]
    shares = network.nothing.shares
    for site, members, _ in sorted(chosen, key=lambda each: each[0]):
        shares[members & ~shares.any(axis=1), site] = 1.0
    return joint(network, shares)


def joint(network: Network, start: Floats | None = None) -> Draft:
    """Algorithm 4: the largest client first, wherever its demand adds the least cost for each request."""
    shares = network.nothing.shares if start is None else start
    patterns: list[Pattern | None] = [None] * len(network.models)
    for site, load, delay_s in list(network.burdens(shares)):
        patterns[site] = network.models[site].pattern_for(load, delay_s)
        shares[:, site] *= patterns[site] is not None
    for client in np.argsort(-network.demands, kind="stable").tolist():
        while (left := 1 - shares[client].sum()) > 1e-12:
            offers = list(_offers(network, Draft(tuple(patterns), shares), client, left))
            if not offers:
                break
            _, _, site, share, patterns[site] = min(offers)
            shares[client, site] += share
    return Draft(tuple(patterns), shares)


def _offers(
    network: Network, draft: Draft, client: int, left: float
) -> Iterator[tuple[float, float, int, float, Pattern]]:
    """The added cost for each share, the round trip, the site, the share and the pattern."""
    demand = float(network.demands[client])
    burdens = {site: (load, delay_s) for site, load, delay_s in network.burdens(draft.shares)}
    for site in np.flatnonzero(np.isfinite(network.trips_s[client])).tolist():
        model, now, trip_s = network.models[site], draft.patterns[site], float(network.trips_s[client, site])
        load, delay_s = burdens.get(site, (0.0, 0.0))
        delay_s, paid = max(delay_s, trip_s), model.cost(now) if now else 0.0
        # Of all the counts that could be added, the best fits the whole demand or is the last full one.
        taken, whole = left, model.pattern_for(load + left * demand, delay_s)
        while whole is None and taken > 1e-3 and demand:
            taken /= 2
            whole = model.pattern_for(load + taken * demand, delay_s)
        for pattern in dict.fromkeys([now, whole, *(_smaller(model, whole) if whole else ())]):
            if pattern is None or not model.meets(pattern, load, delay_s):
                continue
            known = load + taken * demand if pattern == whole else load
            share = min((model.capacity(pattern, delay_s, known) - load) / demand, left) if demand else left
            if share >= left * (1 - 1e-9) or share > 100 * ROUNDING:
                yield max(model.cost(pattern) - paid, 0.0) / share, trip_s, site, share, pattern


def post_optimised(network: Network, draft: Draft, effort: Effort) -> Draft:
    """Algorithm 3: takes replicas away, dearest for their capacity first, while the demand still fits."""
    while effort.left_s and (cheaper := _with_one_fewer(network, draft)):
        draft = cheaper
    return draft


def _with_one_fewer(network: Network, draft: Draft) -> Draft | None:
    sites = len(network.models)
    delays_s, capacities, prices = [-1.0] * sites, [0.0] * sites, [0.0] * sites
    cuts: list[tuple[float, int, float, Pattern | None]] = []
    for site, load, delay_s in network.burdens(draft.shares):
        model, pattern = network.models[site], draft.patterns[site]
        assert pattern is not None
        cost, capacity = model.cost(pattern), model.capacity(pattern, delay_s, load)
        delays_s[site], capacities[site], prices[site] = delay_s, capacity, cost / max(capacity, 1e-12)
        cuts.append((prices[site], site, 0.0, None))
        for smaller in _smaller(model, pattern):
            if model.meets(smaller, 0.0, delay_s):
                rest = model.capacity(smaller, delay_s)
                cuts.append(((cost - model.cost(smaller)) / max(capacity - rest, 1e-12), site, rest, smaller))
    spare = math.fsum(capacities) - float((network.demands @ draft.shares).sum())
    for _, site, rest, fewer in sorted(cuts, key=lambda cut: -cut[0]):
        if capacities[site] - rest > spare:
            continue
        reached = network.within([*delays_s[:site], delays_s[site] if fewer else -1.0, *delays_s[site + 1 :]])
        shares = distributed(reached, [*capacities[:site], rest, *capacities[site + 1 :]], prices)
        if network.missing(shares) <= network.missing(draft.shares) + 1e-12:
            patterns = (*draft.patterns[:site], fewer, *draft.patterns[site + 1 :])
            return Draft(tuple(p if shares[:, j].any() else None for j, p in enumerate(patterns)), shares)
    return None


def _smaller(model: CapacityModel, pattern: Pattern) -> list[Pattern]:
    if model.given:
        return [each for each in model.given if model.cost(each) < model.cost(pattern)]
    counts, tiers = pattern.active + pattern.passive, len(pattern.active)
    fewer = [(*counts[:axis], count - 1, *counts[axis + 1 :]) for axis, count in enumerate(counts) if count]
    return list(filter(model.allows, (Pattern(each[:tiers], each[tiers:]) for each in fewer)))
