"""What peers can hold in the direct model, and the slack and the cost cap of each service."""

import numpy as np

from tierwise_optimizer.placement.decisions import Decisions
from tierwise_optimizer.placement.formula import Terms
from tierwise_optimizer.placement.instance import IndexedGroup, IndexedService
from tierwise_optimizer.placement.service_constraints import add_slack, charges, is_over_cap
from tierwise_optimizer.placement.symmetry import classes

_FEWEST_NODES = 8


def add_limit(decisions: Decisions, peer: int) -> None:
    formula, bare, groups = decisions.formula, decisions.bare, decisions.instance.groups
    sent = [(groups[g], burst[peer]) for g, burst in decisions.burst.items() if peer in burst]
    for resource, left in bare.peer_room[peer].items():
        load = [(count, int(group.demand[resource])) for group, count in sent]
        running = sum(group.away.get(peer, 0) * int(group.demand[resource]) for group, _ in sent)
        if running <= left or bare.arrivals[peer, resource]:
            formula.at_most(load, left)
        else:
            arrivals = (formula.above(n, g.away.get(peer, 0)) for g, n in sent if g.demand[resource])
            formula.at_most(load, left, when=formula.any_of(arrivals))


def add_berths(decisions: Decisions, peer: int, most_variables: int) -> bool:
    """Pack the replicas into the peer's nodes. Return whether no node that could matter was left out."""
    formula, instance, lodgings = decisions.formula, decisions.instance, decisions.bare.lodgings
    sent = {instance.groups[g]: burst[peer] for g, burst in decisions.burst.items() if peer in burst}
    most = {g: n for g, count in sent.items() if (n := formula.range(count)[1] - g.away.get(peer, 0)) > 0}
    if _lodge_all(decisions, peer, most):
        return True
    vacant = {group: lodgings.vacancies(group, peer) for group in most}
    now = {group: decisions.layout.lodgings.of(group).get(peer, {}) for group in most}
    order = np.argsort(-instance.worth @ lodgings.free[peer], kind="stable")
    order = order[np.any(list(vacant.values()), axis=0)[order]]
    alike = classes(np.vstack([lodgings.free[peer], *vacant.values()]), order)
    useful = [node for nodes in alike for node in nodes[: sum(most.values())]]
    allowed = max(most_variables // len(most), _FEWEST_NODES)
    nodes = sorted(set(useful[:allowed]).union(*now.values()))
    for group, count in most.items():
        berths = {
            n: formula.number(0, min(int(vacant[group][n]), count), now[group].get(n, 0)) for n in nodes
        }
        formula.at_least([*((n, 1) for n in berths.values()), (sent[group], -1)], -group.away.get(peer, 0))
        decisions.berths[group.index, peer] = berths
    for resource, free in enumerate(lodgings.free[peer].tolist()):
        for node in nodes:
            load = [(decisions.berths[g.index, peer][node], int(g.demand[resource])) for g in most]
            formula.at_most(load, free[node])
    return len(useful) <= allowed


def _lodge_all(decisions: Decisions, peer: int, most: dict[IndexedGroup, int]) -> bool:
    """If the most that could be sent fits at once, so does any part of it, and no variable is needed."""
    lodgings = decisions.bare.lodgings.copy()
    for group in sorted(most, key=lambda group: -decisions.instance.sizes[group.index]):
        lodgings.lodge(group, peer, most[group])
        if lodgings.count(group, peer) < most[group]:
            return False
    decisions.berths |= {(group.index, peer): lodgings.of(group)[peer] for group in most}
    return True


def add_service_limits(decisions: Decisions, service: IndexedService) -> None:
    formula = decisions.formula

    def local(group: IndexedGroup) -> Terms:
        return [(count, 1) for count in decisions.of(group.index).values()]

    if service.has_slack:
        sent = [(group, peer, n) for group in service.groups for peer, n in decisions.away(group).items()]
        has_new = formula.any_of(decisions.has_new_away(group, peer) for group, peer, _ in sent)
        chosen = decisions.choices(service.index)
        add_slack(formula, service, chosen, decisions.away, has_new)
        if service.is_away and (strict := {c: f for c, f in chosen.items() if service.terms[c].is_strict}):
            is_away = formula.any_of(formula.above(count, 0) for _, _, count in sent)
            add_slack(formula, service, strict, decisions.away, is_away)
    if cap := service.cap:
        binds = decisions.has_any_new(*service.groups) if is_over_cap(service, cap) else 1
        formula.at_most(charges(service, cap, local, decisions.away), cap.room, when=binds)
