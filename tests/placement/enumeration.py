"""The best plans of a tiny problem, found by trying every plan and asking the checker."""

from collections import Counter
from dataclasses import replace
from itertools import combinations_with_replacement, product

from tierwise_optimizer.checker import check, measure_traffic
from tierwise_optimizer.plan import Plan, ServicePlan, TierPlan
from tierwise_optimizer.problem import BurstMode, Group, Outpost, Pattern, Role, Spread


def valid_plans(problem):
    for services in product(*(_service_plans(problem, service) for service in problem.services)):
        used = {node for service in services for tier in service.tiers for node in tier.active + tier.passive}
        node_cost = sum(node.cost for node in problem.nodes if node.name in used)
        plan = Plan(services, node_cost, sum(_burst_prices(problem, services)))
        if problem.flows:
            traffic = measure_traffic(problem, plan)
            plan = replace(plan, hop_traffic=traffic.hop_traffic, traffic_cost=traffic.cost)
        if not check(problem, plan):
            yield plan


def goals(problem, plan):
    """The goals of `Problem`, each to be minimised. Under `selects_first`, see `best_outcomes`."""
    value = (-net_value(problem, plan),) if any(service.valued for service in problem.services) else ()
    return *_first_goals(problem, plan), *value, *_cost_goals(problem, plan)


def selects_first(problem):
    return problem.burst is BurstMode.WHEN_FULL and problem.peers and any(s.valued for s in problem.services)


def outcome(problem, plan):
    if not selects_first(problem):
        return goals(problem, plan)
    return selection(problem, plan), unevenness(problem, plan), _cost_goals(problem, plan)


def best_outcomes(problem, plans, paid=None):
    """Those that a best plan may have. There are several where selections tie."""
    if not selects_first(problem):
        return {min(goals(problem, plan) for plan in plans)}
    if paid is None:
        tiers = [tier for service in problem.services for tier in service.tiers if problem.keep_running]
        paid = {node for tier in tiers for node in tier.active.running + tier.passive.running}
    found = set()
    for chosen in _best_selections(problem, plans, paid):
        placed = [plan for plan in plans if selection(problem, plan) == chosen]
        best = min(outcome(problem, plan) for plan in placed)
        for nodes in {frozenset(_used(plan) | paid) for plan in placed if outcome(problem, plan) == best}:
            found |= {best} if chosen in _best_selections(problem, plans, nodes) else set()
            found |= best_outcomes(problem, plans, nodes) if nodes != paid else set()
    return found


def selection(problem, plan):
    return tuple(
        (planned.admitted, planned.displaced, _gain(service, planned), _omitted(service, planned))
        for service, planned in zip(problem.services, plan.services, strict=True)
    )


def net_value(problem, plan, paid=frozenset()):
    gains = sum(map(_gain, problem.services, plan.services))
    return round(gains - _node_cost(problem, plan, paid) - problem.weights.cost * plan.burst_cost, 6)


def greatest_value(problem, plan, rivals):
    """Of the rivals that do as well in the earlier goals."""
    return max(
        net_value(problem, r) for r in rivals if _first_goals(problem, r) <= _first_goals(problem, plan)
    )


def _best_selections(problem, plans, paid):
    ranks = [(_first_goals(problem, plan), -net_value(problem, plan, paid)) for plan in plans]
    best = min(ranks)
    return {selection(problem, plan) for plan, rank in zip(plans, ranks, strict=True) if rank == best}


def _first_goals(problem, plan):
    refused = [s for s, planned in zip(problem.services, plan.services, strict=True) if not planned.admitted]
    running = [
        s
        for s in refused
        if s.incumbent or any(t.active or t.passive or t.burst for t in map(_as_running, s.tiers))
    ]
    return (
        sum(not service.displaceable for service in running),
        sum(not service.valued for service in refused),
        sum(map(_omitted, problem.services, plan.services)),
        unevenness(problem, plan),
    )


def _cost_goals(problem, plan):
    cost = _node_cost(problem, plan)
    if problem.burst is BurstMode.WHEN_CHEAPER:
        return (round(cost + problem.weights.cost * plan.burst_cost, 6),)
    return round(plan.burst_cost, 6), _burst_prices(problem, plan.services).count(0), round(cost, 6)


def _node_cost(problem, plan, paid=frozenset()):
    """Weighted, and with the moves and the traffic."""
    weights, used = problem.weights, _used(plan) - paid
    nodes = sum(max(0, weights.cost * n.cost - weights.eco * n.eco) for n in problem.nodes if n.name in used)
    traffic = weights.cost * plan.traffic_cost + weights.traffic * plan.hop_traffic / 1e9
    return nodes + traffic + weights.cost * problem.move_cost * moves(problem, plan)


def _used(plan):
    return {
        node for service in plan.services for tier in service.tiers for node in tier.active + tier.passive
    }


def _pattern(planned):
    active = tuple(len(tier.active) + sum(tier.burst.values()) for tier in planned.tiers)
    return Pattern(active, tuple(len(tier.passive) for tier in planned.tiers))


def _gain(service, planned):
    has_gain = service.valued and service.terms and planned.admitted
    return service.terms[service.patterns.index(_pattern(planned))].gain if has_gain else 0


def _omitted(service, planned):
    tiers = zip(service.tiers, _pattern(planned).active, strict=True)
    return sum(
        tier.optional and not count for tier, count in tiers if planned.admitted and not service.valued
    )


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
    alone = replace(problem, services=(service,), rules=(), quotas=(), flows=())
    plans = [ServicePlan(service.name, False, tuple(map(_as_running, service.tiers)))]
    if service.displaceable and any(tier.active or tier.passive or tier.burst for tier in plans[0].tiers):
        plans.append(
            ServicePlan(service.name, False, tuple(TierPlan(t.name) for t in service.tiers), displaced=True)
        )
    for pattern in set(service.patterns):
        tiers = zip(service.tiers, pattern.active, pattern.passive, strict=True)
        for planned in product(*(_tier_plans(problem, *tier) for tier in tiers)):
            candidate = ServicePlan(service.name, True, planned)
            if all("cost is stated" in fault for fault in check(alone, Plan((candidate,), 0, 0))):
                plans.append(candidate)
    return plans


def _as_running(tier):
    burst = {peer: outpost.running for peer, outpost in tier.outposts.items() if outpost.running}
    return TierPlan(tier.name, tier.active.running, tier.passive.running, burst)


def _tier_plans(problem, tier, active, passive):
    nodes, peers = [node.name for node in problem.nodes], [peer.name for peer in problem.peers]
    for places in combinations_with_replacement(nodes + peers, active):
        local, burst = tuple(p for p in places if p in nodes), Counter(p for p in places if p in peers)
        further = {
            p.name: burst[p.name] - tier.outposts.get(p.name, Outpost()).running for p in problem.peers
        }
        packings = {
            peer.name: combinations_with_replacement(peer.nodes, further[peer.name])
            for peer in problem.peers
            if peer.nodes is not None and further[peer.name] > 0
        }
        for standby, *packed in product(combinations_with_replacement(nodes, passive), *packings.values()):
            yield TierPlan(tier.name, local, standby, dict(burst), dict(zip(packings, packed, strict=True)))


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
    return min((kind.cost for kind in holding), default=0)
