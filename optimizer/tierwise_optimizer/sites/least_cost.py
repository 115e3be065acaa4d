"""The cheapest split in which every client meets the target at every site that it uses.

The exact model is solved over lower bounds on the sites' costs. Sizing its answer gives a true split, and
shows where those bounds must rise. Rounds go on until the two costs meet.
"""

import itertools
import math
from collections.abc import Sequence

from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.queueing.arrays import Floats
from tierwise_optimizer.sites.covering import cheapest_cover, widest_cover
from tierwise_optimizer.sites.fitting import fitted
from tierwise_optimizer.sites.heuristics import joint, post_optimised, set_cover
from tierwise_optimizer.sites.network import Draft, Network
from tierwise_optimizer.sites.program import Effort
from tierwise_optimizer.sites.routing import distributed
from tierwise_optimizer.sites.staircase import Piece, Staircase

_CLOSE_ENOUGH = 0.005
# Work is counted in sizings of one tier, and a piece of the model costs about as much as one.
_USUAL_WORK = 200
_FEW_LEVELS = 12
_MANY_LEVELS = 60


def by_joint(network: Network) -> Draft:
    return fitted(network, joint(network))


def by_set_cover(network: Network, effort: Effort) -> Draft:
    stairs = [Staircase(network, site) for site in range(len(network.models))]
    return fitted(network, post_optimised(network, set_cover(network, stairs), effort))


def least_cost(network: Network, effort: Effort) -> tuple[Draft, float | None]:
    """With a bound. The network must be `timely`."""
    stairs = [Staircase(network, site) for site in range(len(network.models))]
    best = _first(network, stairs)
    if network.missing(best.shares) > 1e-12 and effort.left_s:
        tops = [[Piece(level, each.top(level)) for level in range(len(each.demands))] for each in stairs]
        if (shares := widest_cover(network, tops, effort)) is not None:
            best = _better(network, best, _realised(network, stairs, shares))
    best, bound = _rounds(network, stairs, best, effort)
    if network.cost(best) > bound * (1 + 2 * _CLOSE_ENOUGH) and effort.left_s:
        # With several tiers the heuristics would size more often than all the rounds did.
        if len(network.models[0].least) == 1:
            best = _better(network, _better(network, best, by_joint(network)), by_set_cover(network, effort))
        best = _better(network, best, fitted(network, post_optimised(network, best, effort)))
    if not all(model.is_monotone for model in network.models):
        lines = [each.pieces(lines_only=True) for each in stairs] if effort.left_s else None
        cover = lines and cheapest_cover(network, lines, network.missing(best.shares), effort, _CLOSE_ENOUGH)
        bound = cover.bound if cover else 0.0
    return best, bound if bound > 0 or network.cost(best) == 0 else None


def _first(network: Network, stairs: Sequence[Staircase]) -> Draft:
    """Takes one sizing a site, so that there is an answer however short the time."""
    tops = [each.top(len(each.demands) - 1) if each.demands else 0.0 for each in stairs]
    return _realised(
        network, stairs, distributed(network, tops, [sum(m.site.prices) for m in network.models])
    )


def _rounds(
    network: Network, stairs: Sequence[Staircase], best: Draft, effort: Effort
) -> tuple[Draft, float]:
    tiers, levels = len(network.models[0].least), sum(len(each.demands) for each in stairs)
    is_large = levels > _MANY_LEVELS
    close_enough = 1e-6 if effort.thorough else _CLOSE_ENOUGH * (1.9 if is_large else 1)
    most_work = (
        math.inf if effort.thorough else _USUAL_WORK * (12 if tiers == 1 or levels <= _FEW_LEVELS else 1)
    )
    # A large model may find nothing in time, whereas its linear relaxation is quick and nearly whole.
    # Its first whole answer often suffices, and the last part of that gap takes half of the time.
    gaps = itertools.chain([None, close_enough * 0.95] * is_large, itertools.repeat(close_enough * 0.6))
    bound, work = 0.0, 0
    while network.cost(best) > bound * (1 + close_enough) and effort.left_s and work < most_work:
        pieces, gap, sizings = [each.pieces() for each in stairs], next(gaps), _sizings(stairs)
        if (cover := cheapest_cover(network, pieces, network.missing(best.shares), effort, gap)) is None:
            break
        bound, found = max(bound, cover.bound), _realised(network, stairs, cover.shares)
        if gap is None:
            found = fitted(network, post_optimised(network, found, effort))
            if tiers == 1 and effort.left_s and network.cost(found) > bound * (1 + close_enough):
                packed = fitted(network, post_optimised(network, by_joint(network), effort))
                found = _better(network, found, packed)
        best = _better(network, best, found)
        if gap is not None and network.cost(best) > bound * (1 + close_enough):
            news = [
                stairs[site].refine(stairs[site].level_of(delay_s), load, cover.costs[site])
                for site, load, delay_s in network.burdens(cover.shares)
            ]
            if not any(news):
                break
        work += sum(map(len, pieces)) + tiers * (_sizings(stairs) - sizings)
    return best, bound


def _sizings(stairs: Sequence[Staircase]) -> int:
    return sum(each.sizings for each in stairs)


def _realised(network: Network, stairs: Sequence[Staircase], shares: Floats) -> Draft:
    patterns: list[Pattern | None] = [None] * len(stairs)
    delays_s, capacities = [-1.0] * len(stairs), [0.0] * len(stairs)
    for site, load, delay_s in network.burdens(shares):
        if step := stairs[site].step_for(stairs[site].level_of(delay_s), load):
            patterns[site], delays_s[site], capacities[site] = step.pattern, delay_s, step.capacity
    if (network.demands @ shares > capacities).any():
        shares = distributed(network.within(delays_s), capacities)
    return fitted(network, Draft(tuple(patterns), shares))


def _better(network: Network, best: Draft, other: Draft) -> Draft:
    if network.serves_less(other, best):
        return best
    is_better = network.serves_less(best, other) or network.cost(other) < network.cost(best) * (1 - 1e-12)
    return other if is_better else best
