"""Strike out the patterns that could not be placed even if their service came first.

A service left with none is refused for certain, so an oversized one costs the search nothing.
"""

from dataclasses import replace

import numpy as np

from tierwise_optimizer.placement.arrays import Bools, Ints
from tierwise_optimizer.placement.instance import PLENTY, IndexedGroup, IndexedService, Instance
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.topology import IndexedRule
from tierwise_optimizer.placement.vacancies import peer_vacancies, vacancies
from tierwise_optimizer.placement.wide_rules import span_needed
from tierwise_optimizer.problem import Apart, Near, Span, Together


def certain_layout(instance: Instance) -> Layout:
    """The replicas that are in every plan."""
    certain = Layout.of_running(instance, filter(instance.always_stays, instance.groups))
    for group in instance.groups:
        if group.away and instance.services[group.service].admissible:
            certain.assign(group, certain.placed[group.index], {})
    return certain


def ceilings(certain: Layout, group: IndexedGroup, may_stay: bool) -> Ints:
    """By node, the most replicas of the group in any plan that has those of `certain`."""
    most = vacancies(certain, group)
    for node, count in group.running.items():
        most[node] = max(most[node] + certain.placed[group.index].get(node, 0), count * may_stay)
    return most


def tier_ceilings(certain: Layout, active: IndexedGroup, both_roles: Ints, may_stay: bool) -> Ints:
    """Lower the sum of a tier's two `ceilings` to what `max_per_node` allows."""
    running = np.zeros_like(both_roles)
    for group in (active, certain.instance.groups[active.sibling]) if may_stay else ():
        for node, count in group.running.items():
            running[node] += count
    return np.minimum(both_roles, np.maximum(running, min(active.tier.max_per_node, PLENTY)))


def screen(instance: Instance) -> Instance:
    doubtful = [service for service in instance.services if _needs_room(instance, service)]
    if not doubtful:
        return instance
    certain, services = certain_layout(instance), list(instance.services)
    for service in doubtful:
        services[service.index] = service.only(_possible(certain, service) & _within_cap(instance, service))
    return replace(instance, services=tuple(services))


def _needs_room(instance: Instance, service: IndexedService) -> bool:
    runs_as_asked = instance.problem.keep_running and (service.least_churn == 0).any()
    return service.admissible and not runs_as_asked


def _most_in_all(instance: Instance, group: IndexedGroup, by_node: Ints) -> int:
    """Sum a group's `ceilings`, as far as the rules that concern no other group allow."""
    most, staying = int(by_node.sum()), group.running_count * instance.problem.keep_running
    for rule in instance.rules_of(group):
        by_domain = np.bincount(rule.topology.domain_of, by_node, len(rule.inside))
        if isinstance(rule.source, Apart) and rule.partners == (rule.subject,):
            most = min(most, staying + int(np.count_nonzero(by_domain[:-1]) + by_domain[-1]))
        elif isinstance(rule.source, Near) and not rule.partners:
            most = min(most, staying + int(by_domain[rule.foreign > 0].sum()))
    return most


def within_quotas(layout: Layout, service: IndexedService) -> Bools:
    """By pattern, whether the quotas hold it beside the layout's other services, with all burst that can."""
    possible = np.ones(len(service.patterns), dtype=bool)
    if quotas := layout.instance.quotas_of(*service.groups):
        staying = service.running_counts * layout.instance.problem.keep_running
        burst = [
            sum(peer_vacancies(layout, group, peer) for peer in group.prices) for group in service.groups
        ]
        local = np.maximum(service.patterns - burst, np.minimum(service.patterns, staying))
        growth = local - [sum(layout.placed[group.index].values()) for group in service.groups]
        for quota in quotas:
            usage = np.array([quota.usage.get(group.index, 0) for group in service.groups], dtype=np.int64)
            has_new = ((local > staying) & (usage > 0)).any(axis=1)
            possible &= ~has_new | (growth @ usage <= layout.quota_room[quota])
    return possible


def _possible(certain: Layout, service: IndexedService) -> Bools:
    instance = certain.instance
    keep = instance.problem.keep_running
    local = service.patterns.copy()
    possible = within_quotas(certain, service)
    for at in range(0, len(service.groups), 2):
        active, passive = service.groups[at : at + 2]
        burst = sum(peer_vacancies(certain, active, peer) for peer in active.prices)
        local[:, at] = np.maximum(local[:, at] - burst, 0)
        most = ceilings(certain, active, keep)
        possible &= local[:, at] <= _most_in_all(instance, active, most)
        if local[:, at + 1].any():
            most_passive = ceilings(certain, passive, keep)
            possible &= local[:, at + 1] <= _most_in_all(instance, passive, most_passive)
            both = tier_ceilings(certain, active, most + most_passive, keep)
            possible &= local[:, at] + local[:, at + 1] <= both.sum()
    if service.groups:
        new = np.maximum(local - service.running_counts * keep, 0)
        needed = new @ np.array([group.demand for group in service.groups], dtype=float)
        # The margin keeps a rounding error from striking out an exact fit.
        possible &= (needed <= np.maximum(certain.free, 0).sum(axis=1, dtype=float) * (1 + 1e-9)).all(axis=1)
    for rule in instance.rules_of(*service.groups):
        if rule.on_peers and all(
            instance.groups[g].service == service.index for g in (rule.subject, *rule.partners)
        ):
            possible &= _within_rule(certain, service, rule)
    return possible


def _within_cap(instance: Instance, service: IndexedService) -> Bools:
    if (cap := service.cap) is None:
        return np.ones(len(service.patterns), dtype=bool)
    least = [min([cap.charges[g.index], *(cap.prices[g.index, p] for p in g.prices)]) for g in service.groups]
    may_stay = instance.problem.keep_running & (service.patterns <= service.present_counts).all(axis=1)
    within: Bools = may_stay | (service.patterns @ np.array(least, dtype=float) <= cap.room)
    return within


def _within_rule(certain: Layout, service: IndexedService, rule: IndexedRule) -> Bools:
    """By pattern, whether there are enough domains for a rule, or one that is large enough."""
    instance, keep = certain.instance, certain.instance.problem.keep_running
    groups = [instance.groups[index] for index in sorted({rule.subject, *rule.partners})]
    counts = service.patterns[:, [group.index - service.groups[0].index for group in groups]]

    def by_place(group: IndexedGroup) -> Ints:
        most = np.bincount(rule.topology.domain_of, ceilings(certain, group, keep), len(rule.inside))
        peers = range(len(instance.peer_limits))
        away = [peer_vacancies(certain, group, peer) if peer in group.prices else 0 for peer in peers]
        return np.array([*most, *away], dtype=np.int64)

    most = np.array([by_place(group) for group in groups])
    outside, most = most[:, rule.topology.outside], np.delete(most, rule.topology.outside, axis=1)
    places = np.count_nonzero(most.sum(axis=0))
    is_new = not (keep and any(group.running or group.away for group in groups))
    possible: Bools = np.ones(len(counts), dtype=bool)
    if isinstance(rule.source, Span):
        possible &= np.array([span_needed(instance, rule, n, has_new=False) for n in counts[:, 0]]) <= places
    elif is_new and isinstance(rule.source, Together):
        short = np.count_nonzero(counts[:, :, None] > np.unique(most, axis=1), axis=1)
        possible &= (short == 0).any(axis=1) | ~counts.any(axis=1)
    elif is_new and not outside.any():
        possible &= (counts[:, 0] if len(groups) == 1 else np.count_nonzero(counts, axis=1)) <= places
    return possible
