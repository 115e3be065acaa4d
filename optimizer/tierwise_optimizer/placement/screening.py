"""Strike out the patterns that could not be placed even if their service came first.

A service left with none is refused for certain, so an oversized one costs the search nothing.
"""

from dataclasses import replace

import numpy as np

from tierwise_optimizer.placement.arrays import Bools, Ints
from tierwise_optimizer.placement.instance import IndexedGroup, IndexedService, Instance
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.vacancies import PLENTY, peer_vacancies, vacancies
from tierwise_optimizer.problem import Apart, Near


def certain_layout(instance: Instance) -> Layout:
    """The replicas that are in every plan."""
    return Layout.of_running(instance, filter(instance.always_stays, instance.groups))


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
        services[service.index] = replace(service, patterns=service.patterns[_possible(certain, service)])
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
    return possible
