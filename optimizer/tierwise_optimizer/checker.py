"""The rules of a plan, written once and apart from the search.

Every plan passes `check` before anything acts on it. It is plain counting on purpose, so that a
reader can see that it is right.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from tierwise_optimizer.plan import Plan, ServicePlan
from tierwise_optimizer.problem import (
    Apart,
    Domains,
    Group,
    Near,
    Pattern,
    Peer,
    Problem,
    Quota,
    Resources,
    Role,
    Service,
    Spread,
    Tier,
)

__all__ = ["check"]


@dataclass(frozen=True)
class _Placed:
    """One group's replicas by node."""

    group: Group
    tier: Tier
    everywhere: Counter[str]
    new: Counter[str]


_Layout = dict[Group, _Placed]


def check(problem: Problem, plan: Plan) -> list[str]:
    """Return every way in which the plan breaks the problem's rules or misstates its costs."""
    if faults := list(_shape_faults(problem, plan)):
        return faults
    layout = _layout(problem, plan)
    for service, planned in zip(problem.services, plan.services, strict=True):
        faults += _service_faults(problem, service, planned)
    faults += _node_faults(problem, layout)
    faults += _burst_faults(problem, plan)
    for quota in problem.quotas:
        faults += _quota_faults(quota, layout)
    for rule in problem.rules:
        match rule:
            case Apart():
                faults += _apart_faults(rule, layout)
            case Near():
                faults += _near_faults(rule, layout)
            case Spread():
                faults += _spread_faults(rule, layout)
    return faults + list(_cost_faults(problem, plan, layout))


def _shape_faults(problem: Problem, plan: Plan) -> Iterator[str]:
    asked = [(service.name, [tier.name for tier in service.tiers]) for service in problem.services]
    if asked != [(service.name, [tier.name for tier in service.tiers]) for service in plan.services]:
        yield "the plan does not list the problem's services and tiers"
    nodes, peers = {node.name for node in problem.nodes}, {peer.name for peer in problem.peers}
    for service in plan.services:
        for tier in service.tiers:
            for place in sorted(({*tier.active, *tier.passive} - nodes) | (tier.burst.keys() - peers)):
                yield f"{service.name}/{tier.name} is on {place}, which does not exist"
            if any(count <= 0 for count in tier.burst.values()):
                yield f"{service.name}/{tier.name} bursts a count that is not positive"


def _layout(problem: Problem, plan: Plan) -> _Layout:
    layout = {}
    for service, planned in zip(problem.services, plan.services, strict=True):
        may_stay = problem.keep_running or not planned.admitted
        for tier, where in zip(service.tiers, planned.tiers, strict=True):
            for role in Role:
                group, nodes = Group(service.name, tier.name, role), Counter(where.nodes(role))
                new = nodes - Counter(tier.replicas(role).running) if may_stay else nodes
                layout[group] = _Placed(group, tier, nodes, new)
    return layout


def _service_faults(problem: Problem, service: Service, planned: ServicePlan) -> Iterator[str]:
    pattern = Pattern(
        tuple(len(tier.active) + sum(tier.burst.values()) for tier in planned.tiers),
        tuple(len(tier.passive) for tier in planned.tiers),
    )
    if planned.admitted and pattern not in service.patterns:
        yield f"{service.name} runs {pattern}, which is none of its patterns"
    for tier, where in zip(service.tiers, planned.tiers, strict=True):
        name = f"{service.name}/{tier.name}"
        if where.burst and not (tier.may_burst and planned.admitted):
            yield f"{name} may not burst"
        for role in Role:
            running, nodes = Counter(tier.replicas(role).running), Counter(where.nodes(role))
            wanted = nodes.total() + (sum(where.burst.values()) if role is Role.ACTIVE else 0)
            if not planned.admitted and nodes != running:
                yield f"{name} is refused, yet its {role} replicas change"
            if planned.admitted and problem.keep_running:
                orderly = Counter({node: min(count, tier.max_per_node) for node, count in running.items()})
                if (nodes & running).total() < min(running.total(), wanted):
                    yield f"{name} moves a running {role} replica"
                elif (nodes & orderly).total() < min(orderly.total(), wanted):
                    yield f"{name} keeps a crowded {role} replica and drops another"


def _node_faults(problem: Problem, layout: _Layout) -> Iterator[str]:
    hosted: dict[str, list[_Placed]] = defaultdict(list)
    for placed in layout.values():
        for name in placed.everywhere:
            hosted[name].append(placed)
    for node in problem.nodes:
        if any(placed.new[node.name] for placed in hosted[node.name]):
            yield from _room_faults(node.name, node.room, hosted[node.name])
            yield from _limit_faults(problem, node.name, hosted[node.name])


def _room_faults(node: str, room: Resources, hosted: list[_Placed]) -> Iterator[str]:
    load: Counter[str] = Counter()
    pool: Counter[str] = Counter()
    for placed in hosted:
        for resource, amount in placed.tier.replicas(placed.group.role).demand.items():
            load[resource] += amount * placed.everywhere[node]
        if placed.group.role is Role.PASSIVE:
            pool |= Counter(placed.tier.promotion)
    if over := sorted(
        resource for resource, amount in (load + pool).items() if amount > room.get(resource, 0)
    ):
        yield f"{node} is over capacity in {', '.join(over)}"


def _limit_faults(problem: Problem, node: str, hosted: list[_Placed]) -> Iterator[str]:
    services = len({placed.group.service for placed in hosted})
    if problem.max_services_per_node is not None and services > problem.max_services_per_node:
        yield f"{node} runs {services} services"
    passive = [placed for placed in hosted if placed.group.role is Role.PASSIVE]
    passive_count = sum(placed.everywhere[node] for placed in passive)
    if passive_count > problem.max_passive_per_node and any(placed.new[node] for placed in passive):
        yield f"{node} runs {passive_count} passive replicas"
    per_tier: Counter[tuple[str, str]] = Counter()
    for placed in hosted:
        per_tier[placed.group.service, placed.group.tier] += placed.everywhere[node]
    for placed in hosted:
        if not placed.new[node]:
            continue
        count = per_tier[placed.group.service, placed.group.tier]
        if count > placed.tier.max_per_node:
            yield f"{node} runs {count} replicas of {placed.group.service}/{placed.group.tier}"
        eligible = placed.tier.replicas(placed.group.role).eligible
        if eligible is not None and node not in eligible:
            yield f"{node} is not eligible for {_name(placed.group)}"


def _bursts(problem: Problem, plan: Plan, peer: Peer) -> Iterator[tuple[Resources, int]]:
    for service, planned in zip(problem.services, plan.services, strict=True):
        for tier, where in zip(service.tiers, planned.tiers, strict=True):
            if peer.name in where.burst:
                yield tier.active.demand, where.burst[peer.name]


def burst_price(peer: Peer, demand: Resources) -> float:
    """The cheapest type that holds the replica; infinite if none does."""
    return min(
        (
            kind.cost
            for kind in peer.instance_types
            if all(demand.get(resource, 0) <= amount for resource, amount in kind.capacity.items())
        ),
        default=math.inf,
    )


def _burst_faults(problem: Problem, plan: Plan) -> Iterator[str]:
    for peer in problem.peers:
        bursts = list(_bursts(problem, plan, peer))
        if any(burst_price(peer, demand) == math.inf for demand, _ in bursts):
            yield f"{peer.name} has no instance type that holds a replica sent to it"
        for resource, limit in peer.limit.items():
            if sum(demand.get(resource, 0) * count for demand, count in bursts) > limit:
                yield f"{peer.name} is over its limit in {resource}"


def _quota_faults(quota: Quota, layout: _Layout) -> Iterator[str]:
    for resource, room in quota.room.items():
        takers = [(layout[group], usage.get(resource, 0)) for group, usage in quota.usage.items()]
        taken = sum(amount * placed.everywhere.total() for placed, amount in takers)
        if taken > room and any(amount and placed.new for placed, amount in takers):
            yield f"quota {quota.name} is exceeded in {resource}"


def _by_domain(nodes: Counter[str], domains: Domains) -> Counter[str]:
    return Counter(domains[node] for node in nodes.elements() if node in domains)


def _apart_faults(rule: Apart, layout: _Layout) -> Iterator[str]:
    first, second = layout[rule.first], layout[rule.second]
    shared = set()
    for one, other in ((first, second), (second, first)):
        present = _by_domain(other.everywhere, rule.domains)
        itself = int(one is other)
        shared |= {domain for domain in _by_domain(one.new, rule.domains) if present[domain] > itself}
    for domain in sorted(shared):
        yield f"{_name(rule.first)} and {_name(rule.second)} must be apart, but share {domain}"


def _near_faults(rule: Near, layout: _Layout) -> Iterator[str]:
    subject = layout[rule.subject]
    anchored = set(rule.anchored)
    for group in rule.anchors:
        anchors = subject.everywhere - subject.new if group == rule.subject else layout[group].everywhere
        anchored.update(_by_domain(anchors, rule.domains))
    if not anchored and rule.subject in rule.anchors:
        anchored = set(sorted(_by_domain(subject.new, rule.domains))[:1])
    for node in subject.new:
        if rule.domains.get(node) not in anchored:
            yield f"{_name(rule.subject)} on {node} is not near the pods that it needs"


def _spread_faults(rule: Spread, layout: _Layout) -> Iterator[str]:
    counts = {domain: rule.others.get(domain, 0) for domain in rule.domains.values()}
    for group in rule.counted:
        for domain, count in _by_domain(layout[group].everywhere, rule.domains).items():
            counts[domain] += count
    least = min(counts.values(), default=0) if len(counts) >= rule.min_domains else 0
    for node in layout[rule.subject].new:
        if node not in rule.domains or counts[rule.domains[node]] > least + rule.max_skew:
            yield f"{_name(rule.subject)} on {node} breaks its spread"


def _cost_faults(problem: Problem, plan: Plan, layout: _Layout) -> Iterator[str]:
    used = {node for placed in layout.values() for node in placed.everywhere}
    node_cost = sum(node.cost for node in problem.nodes if node.name in used)
    bursts = [(peer, *burst) for peer in problem.peers for burst in _bursts(problem, plan, peer)]
    burst_cost = sum(burst_price(peer, demand) * count for peer, demand, count in bursts)
    for what, stated, true in (("node", plan.node_cost, node_cost), ("burst", plan.burst_cost, burst_cost)):
        if not math.isclose(stated, true, rel_tol=1e-9, abs_tol=1e-9):
            yield f"the {what} cost is stated as {stated} but is {true}"
    bounded = burst_cost if bursts else node_cost
    if plan.bound is not None and plan.bound > bounded * (1 + 1e-9) + 1e-9:
        yield f"the bound {plan.bound} is above the cost {bounded}"


def _name(group: Group) -> str:
    return f"{group.service}/{group.tier} ({group.role})"
