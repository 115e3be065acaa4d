"""Holds a draft against the target at the very loads that it has, which solvers only come close to."""

from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sites.network import Draft, Network
from tierwise_optimizer.sites.routing import balanced

_SHEDDING = (1.0, 1 - 1e-8, 1 - 2e-6, 0.999, *(0.97**step for step in (1, 2, 4, 8, 16, 32, 64)))


def fitted(network: Network, draft: Draft, *, final: bool = False) -> Draft:
    """A site that misses is sized again, or else sheds load. Only a `final` fit pays for simulation."""
    patterns: list[Pattern | None] = [None] * len(network.models)
    shares = draft.shares.copy()
    for site, load, delay_s in network.burdens(draft.shares):
        model, pattern = network.models[site], draft.patterns[site]
        holds, size = (model.confirms, model.confirmed_pattern) if final else (model.meets, model.pattern_for)
        for kept in _SHEDDING:
            is_enough = pattern is not None and holds(pattern, load * kept, delay_s)
            patterns[site] = pattern if is_enough else size(load * kept, delay_s)
            if patterns[site]:
                break
        shares[:, site] *= kept if patterns[site] else 0.0
    return Draft(tuple(patterns), shares)


def is_in_time(network: Network, draft: Draft, *, final: bool = False) -> bool:
    for site, load, delay_s in network.burdens(draft.shares):
        model, pattern = network.models[site], draft.patterns[site]
        if not (pattern and (model.confirms if final else model.meets)(pattern, load, delay_s)):
            return False
    return True


def quickened(network: Network, draft: Draft) -> Draft:
    """The same replicas, with the least mean response time that keeps each site's level and the target."""
    delays_s, capacities = [-1.0] * len(network.models), [0.0] * len(network.models)
    for site, load, delay_s in network.burdens(draft.shares):
        if pattern := draft.patterns[site]:
            delays_s[site], capacities[site] = delay_s, network.models[site].capacity(pattern, delay_s, load)
    if sum(delay_s >= 0 for delay_s in delays_s) < 2:
        return draft
    quicker = Draft(draft.patterns, balanced(network.within(delays_s), draft.patterns, capacities))
    return quicker if is_in_time(network, quicker) and not network.serves_less(quicker, draft) else draft
