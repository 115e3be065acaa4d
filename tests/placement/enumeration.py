"""The best plans of a tiny problem, found by trying every plan and asking the checker."""

import math
from collections import Counter
from dataclasses import replace
from itertools import combinations_with_replacement, product

from tierwise_optimizer.checker import check
from tierwise_optimizer.plan import Plan, ServicePlan, TierPlan
from tierwise_optimizer.problem import BurstMode, Group, Role, Spread


def valid_plans(problem):
    for services in product(*(_service_plans(problem, service) for service in problem.services)):
        used = {node for service in services for tier in service.tiers for node in tier.active + tier.passive}
        node_cost = sum(node.cost for node in problem.nodes if node.name in used)
        plan = Plan(services, node_cost, sum(_burst_prices(problem, services)))
        if not check(problem, plan):
            yield plan


def goals(problem, plan):
    """The goals of `Problem`, each to be minimised."""
    refused = [s for s, planned in zip(problem.services, plan.services, strict=True) if not planned.admitted]
    running = sum(any(tier.active.running or tier.passive.running for tier in s.tiers) for s in refused)
    first = running, len(refused), unevenness(problem, plan)
    cost = plan.node_cost + problem.move_cost * moves(problem, plan)
    if problem.burst is BurstMode.WHEN_CHEAPER:
        return *first, round(cost + plan.burst_cost, 6)
    free = _burst_prices(problem, plan.services).count(0)
    return *first, round(plan.burst_cost, 6), free, round(cost, 6)


def unevenness(problem, plan):
    """As the docstring of `Spread` has it."""
    spreads = [rule for rule in problem.rules if isinstance(rule, Spread) and problem.keep_running]
    groups = {
        Group(service.name, tier.name, role): (tier, Counter(where.nodes(role)))
        for service, planned in zip(problem.services, plan.services, strict=True)
        for tier, where in zip(service.tiers, planned.tiers, strict=True)
        for role in (Role if spreads else ())
    }
    total = 0
    for rule in spreads:
        counts = Counter(rule.others)
        counts.update(
            rule.domains.get(node) for group in rule.counted for node in groups[group][1].elements()
        )
        domains = set(rule.domains.values())
        least = min(counts[domain] for domain in domains) if len(domains) >= rule.min_domains else 0
        tier, kept = groups[rule.subject]
        running = Counter(tier.replicas(rule.subject.role).running)
        orderly = Counter({node: min(count, tier.max_per_node) for node, count in running.items()})
        for before, after in ((orderly, kept & orderly), (running - orderly, (kept & running) - orderly)):
            if losing := {rule.domains[node] for node in before - after if node in rule.domains}:
                refilled = min(counts[domain] for domain in losing) + (rule.subject in rule.counted)
                for domain in {rule.domains.get(node) for node in after}:
                    total += max(0, counts[domain] - max(least + rule.max_skew, refilled)) if domain else 1
    return total


def moves(problem, plan):
    total = 0
    for service, planned in zip(problem.services, plan.services, strict=True):
        for tier, where in zip(service.tiers, planned.tiers, strict=True):
            for running, nodes, burst in (
                (tier.active.running, where.active, where.burst),
                (tier.passive.running, where.passive, {}),
            ):
                total += (
                    min(len(running), len(nodes) + sum(burst.values()))
                    - (Counter(running) & Counter(nodes)).total()
                )
    return total


def _service_plans(problem, service):
    """Those that are valid with nothing else on the cluster, which keeps the product small."""
    alone = replace(problem, services=(service,), rules=(), quotas=())
    plans = [ServicePlan(service.name, False, tuple(map(_as_running, service.tiers)))]
    for pattern in set(service.patterns):
        tiers = zip(service.tiers, pattern.active, pattern.passive, strict=True)
        for planned in product(*(_tier_plans(problem, *tier) for tier in tiers)):
            candidate = ServicePlan(service.name, True, planned)
            if all("cost is stated" in fault for fault in check(alone, Plan((candidate,), 0, 0))):
                plans.append(candidate)
    return plans


def _as_running(tier):
    return TierPlan(tier.name, tier.active.running, tier.passive.running)


def _tier_plans(problem, tier, active, passive):
    nodes, peers = [node.name for node in problem.nodes], [peer.name for peer in problem.peers]
    for places in combinations_with_replacement(nodes + peers, active):
        local, burst = tuple(p for p in places if p in nodes), Counter(p for p in places if p in peers)
        for standby in combinations_with_replacement(nodes, passive):
            yield TierPlan(tier.name, local, standby, dict(burst))


def _burst_prices(problem, services):
    return [
        _price(peer, tier.active.demand)
        for service, planned in zip(problem.services, services, strict=True)
        for tier, where in zip(service.tiers, planned.tiers, strict=True)
        for peer in problem.peers
        for _ in range(where.burst.get(peer.name, 0))
    ]


def _price(peer, demand):
    holding = (t for t in peer.instance_types if all(demand.get(r, 0) <= n for r, n in t.capacity.items()))
    return min((kind.cost for kind in holding), default=math.inf)
