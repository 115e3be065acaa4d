"""Say why a service is refused, in the words of the resources that a user writes."""

import numpy as np

from tierwise_optimizer.placement.admission import Shortfall, attempt
from tierwise_optimizer.placement.instance import IndexedGroup, IndexedService
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.packing import Fit, Packer
from tierwise_optimizer.placement.rules import open_nodes
from tierwise_optimizer.placement.topology import IndexedRule
from tierwise_optimizer.placement.vacancies import Limit, limits, peer_vacancies, vacancies
from tierwise_optimizer.problem import Apart, Near, Spread

NO_PATTERN = "it has no replication pattern"
UNPROVEN = "the search ended before this refusal was proven, so a longer search may admit the service"

_NO_ROOM = "the search found no room for it beside the admitted services"
# Replicas under a rule are placed one at a time, which would be too slow to repeat after the deadline.
_MOST_RETRIED = 1000
_RULE_NAMES = {Apart: "an anti-affinity rule", Near: "an affinity rule", Spread: "a topology spread rule"}


class Explainer:
    """Finds reasons by trying a service's smallest pattern once more, on a copy of the final layout."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._empty = layout.copy(), Layout(layout.instance)

    def reason(self, service: IndexedService) -> str:
        """`service` has all its patterns, also those that screening struck out."""
        if not service.admissible:
            return NO_PATTERN
        choice = int(self._layout.instance.pattern_sizes(service).argmin())
        counts = dict(zip(service.groups, service.patterns[choice].tolist(), strict=True))
        lasting: dict[str, str] = {}
        for group in service.groups:
            if cause := _lasting_cause(self._empty, group, counts):
                lasting.setdefault(
                    group.tier.name, f"{_name(group)}: {cause}, and {_burst_cause(self._empty, group)}"
                )
        if lasting:
            return "; ".join(lasting.values())
        if (
            sum(count for group, count in counts.items() if self._layout.instance.rules_of(group))
            > _MOST_RETRIED
        ):
            return _NO_ROOM
        with attempt(Packer(self._layout, Fit.HOME), service, choice, keep=False) as failure:
            if isinstance(failure, Shortfall):
                group, layout = failure.group, self._layout
                count = f"no place for {failure.missing} of {failure.wanted} replicas"
                cause = _full_quotas(layout, group) if failure.of_quota else _obstacles(layout, group)
                return f"{_name(group)}: {count}: {cause}, and {_burst_cause(layout, group)}"
            if failure:
                return _broken(self._layout, failure)
        return _NO_ROOM


def _name(group: IndexedGroup) -> str:
    return f"tier {group.tier.name}" + " (passive)" * group.passive


def _lasting_cause(empty: Layout, group: IndexedGroup, counts: dict[IndexedGroup, int]) -> str | None:
    """What would stop the group even with no other service on the nodes."""
    instance = empty.instance
    sibling = instance.groups[group.sibling]

    def unplaced(one: IndexedGroup) -> int:
        staying = one.running_count * instance.problem.keep_running
        return max(0, counts[one] - staying - sum(peer_vacancies(empty, one, peer) for peer in one.prices))

    if not unplaced(group):
        return None
    if not group.eligible.any():
        return "no node is eligible" if instance.node_count else "there are no nodes"
    for limit, allowed in limits(empty, group):
        if isinstance(limit, str) and allowed[group.eligible].max() <= 0:
            replica = "a replica with its backup pool" if group.passive else "a replica"
            return f"{replica} needs more {limit} than any eligible node has room for"
    sharing = [one for one in (group, sibling) if unplaced(one)]
    replicas = sum(map(unplaced, sharing))
    if instance.problem.keep_running:
        replicas += sum(n for one in sharing for node, n in one.uncrowded.items() if one.eligible[node])
    needed = -(-replicas // max(group.tier.max_per_node, 1))
    eligible = int(np.any([one.eligible for one in sharing], axis=0).sum())
    if needed > eligible:
        are = "is" if eligible == 1 else "are"
        return (
            f"needs {needed} nodes under maxPerNode {group.tier.max_per_node} but {eligible} {are} eligible"
        )
    return None


def _full_quotas(layout: Layout, group: IndexedGroup) -> str:
    lacking: dict[str, list[str]] = {}
    for quota, amount in layout.instance.quota_usage[group.index]:
        if amount > layout.quota_room[quota]:
            lacking.setdefault(quota.name, []).append(quota.resource)
    return " and ".join(f"quota {name} is short of {', '.join(short)}" for name, short in lacking.items())


def _obstacles(layout: Layout, group: IndexedGroup) -> str:
    """Count the eligible nodes by the first thing that keeps one more replica off them."""
    problem = layout.instance.problem
    words: dict[Limit | str, str] = {
        Limit.PER_NODE: f"at maxPerNode {group.tier.max_per_node}",
        Limit.OVERFULL: "already overfull",
        Limit.SERVICES: f"at maxServicesPerNode {problem.max_services_per_node}",
        Limit.PASSIVE: f"at maxPassivePerNode {problem.max_passive_per_node}",
    }
    barriers = [(words.get(limit, f"short of {limit}"), most <= 0) for limit, most in limits(layout, group)]
    vacant = vacancies(layout, group)
    for rule in layout.instance.rules_of(group):
        barred = ~open_nodes(layout, rule, group, vacant, 1)
        barriers.append((f"ruled out by {_RULE_NAMES[type(rule.source)]}", barred))
    left = group.eligible.copy()
    tally: dict[str, int] = {}
    for cause, barred in barriers:
        if count := int((left & barred).sum()):
            tally[cause] = tally.get(cause, 0) + count
            left &= ~barred
    if not tally:
        return "no node is eligible"
    causes = ", ".join(f"{count} {cause}" for cause, count in tally.items())
    return f"no eligible node can take another ({causes})"


def _burst_cause(layout: Layout, group: IndexedGroup) -> str:
    peers = layout.instance.problem.peers
    if group.passive:
        return "passive replicas never burst"
    if not peers:
        return "there is no peer to burst to"
    if not group.tier.may_burst:
        return "the tier may not burst"
    if not group.prices:
        return "no peer has an instance type that holds a replica"
    return (
        "the limit of peer " + " and of peer ".join(peers[peer].name for peer in group.prices) + " is reached"
    )


def _broken(layout: Layout, rule: IndexedRule) -> str:
    subject = layout.instance.groups[rule.subject]
    owner = layout.instance.problem.services[subject.service].name
    return f"placing it would break {_RULE_NAMES[type(rule.source)]} of {_name(subject)} of {owner}"
