"""Keeps what it can of the split in force: all of it, its replicas, or its weights."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

from tierwise_optimizer.sites.allocation import allocated
from tierwise_optimizer.sites.capacity import replicas
from tierwise_optimizer.sites.fitting import fitted, is_in_time, quickened
from tierwise_optimizer.sites.network import ROUNDING, Draft, Network
from tierwise_optimizer.sites.problem import Problem, Steadiness
from tierwise_optimizer.sites.program import Effort
from tierwise_optimizer.sites.report import shares_of
from tierwise_optimizer.sites.routing import balanced
from tierwise_optimizer.sites.split import Standing
from tierwise_optimizer.sites.steering import most_in_time

Search = Callable[[Network, Effort], tuple[Draft, float | None]]


def steady_cost(
    problem: Problem, steadiness: Steadiness, network: Network, search: Search, effort: Effort
) -> tuple[Draft, float | None]:
    def with_room(factor: float) -> tuple[Draft, float | None]:
        half = replace(effort, end=effort.end - effort.left_s / 2) if steadiness.noise else effort
        draft, bound = search(network.scaled(factor).timely(), half)
        return fitted(network, draft, final=True), bound

    room = 1 + steadiness.noise
    best, bound = with_room(room)
    if steadiness.noise and network.missing(best.shares) > ROUNDING:
        # Room for noise is not worth any demand that could be served.
        room = 1.0
        best, bound = with_room(room)
    if steadiness.current is None:
        return best, bound

    @cache
    def cost_before_a_fall() -> float:
        return network.cost(with_room(room / (1 - steadiness.noise))[0]) if steadiness.noise else 0.0

    for draft in _cost_heirs(network, _draft_of(problem, network, steadiness.current), room, effort):
        if network.serves_less(draft, best) or not is_in_time(network, draft, final=True):
            continue
        discounted = network.cost(draft) / (1 + steadiness.margin)
        if discounted <= network.cost(best) or discounted <= cost_before_a_fall():
            return draft, bound
    return best, bound


def steady_time(problem: Problem, steadiness: Steadiness, network: Network, best: Draft) -> Draft:
    if steadiness.current is None:
        return best
    for draft in _time_heirs(network, _draft_of(problem, network, steadiness.current), problem.budget or 0):
        is_close = network.mean_s(draft) <= network.mean_s(best) * (1 + steadiness.margin)
        if is_close and not network.serves_less(draft, best):
            return draft
    return best


def _cost_heirs(network: Network, current: Draft, room: float, effort: Effort) -> Iterator[Draft]:
    yield current
    if not is_in_time(network, current) or network.missing(current.shares) > ROUNDING:
        yield quickened(network, most_in_time(network, current.patterns, effort))
    resized = fitted(network.scaled(room), Draft(network.nothing.patterns, current.shares))
    yield fitted(network, resized, final=True)


def _time_heirs(network: Network, current: Draft, budget: int) -> Iterator[Draft]:
    if sum(replicas(pattern) for pattern in current.patterns if pattern) <= budget:
        yield current
        yield Draft(current.patterns, balanced(network, current.patterns))
    if patterns := allocated(network, current.shares, budget):
        yield Draft(patterns, current.shares)


def _draft_of(problem: Problem, network: Network, standing: Standing) -> Draft:
    """Without the sites whose patterns are no longer allowed."""
    known = {name: p for name, p in standing.patterns if len(p.active) == len(p.passive) == problem.tiers}
    patterns = tuple(
        pattern if (pattern := known.get(model.site.name)) and model.allows(pattern) else None
        for model in network.models
    )
    is_running = [pattern is not None for pattern in patterns]
    return Draft(patterns, shares_of(problem, network, standing.routes) * is_running)
