"""The moves that are worth making in a running cluster."""

import math
from collections import Counter, defaultdict
from dataclasses import replace

from tierwise_optimizer.placement import solve
from tierwise_optimizer.problem import Group, Near, Node, Pattern, Problem, Replicas, Role, Service, Tier
from tierwise_optimizer.transition.route import moves_towards
from tierwise_optimizer.transition.running import Move, Places, groups_of


def repack(
    problem: Problem, movable: Places, min_gain: float, time_limit_s: float, work_limit: float = math.inf
) -> tuple[Move, ...]:
    """In a safe order. Only `movable` replicas move, and every service keeps its counts."""
    # The scheduler tests pod affinity only on arrival, so the first of two moves would part them unnoticed.
    bound = {group for rule in problem.rules if isinstance(rule, Near) for group in groups_of(rule)}
    movable = {group: nodes for group, nodes in movable.items() if nodes and group not in bound}
    if not movable:
        return ()
    free = _freed(problem, movable, min_gain)
    plan = solve(free, time_limit_s=time_limit_s, work_limit=work_limit)
    wanted = {
        group: Counter(tier.nodes(role))
        for service in plan.services
        for tier in service.tiers
        for role in Role
        if (group := Group(service.name, tier.name, role)) in movable
    }
    return moves_towards(problem, movable, wanted, min_gain)


def _freed(problem: Problem, movable: Places, min_gain: float) -> Problem:
    """A service with nothing movable stays as a refused one does. The other services' fixed replicas count
    as other people's pods. That is not exact for rules and limits, but every move is checked in the end.
    """
    taken: dict[str, Counter[str]] = defaultdict(Counter)
    pools: dict[str, Counter[str]] = defaultdict(Counter)
    everywhere = frozenset(node.name for node in problem.nodes)

    def freed_tier(service: str, tier: Tier) -> Tier:
        free = {role: movable.get(Group(service, tier.name, role), Counter()) for role in Role}
        fixed = {role: Counter(tier.replicas(role).running) - free[role] for role in Role}
        full = {
            node for node, count in sum(fixed.values(), Counter[str]()).items() if count >= tier.max_per_node
        }
        for node in fixed[Role.PASSIVE]:
            pools[node] |= Counter(tier.promotion)

        def replicas(role: Role) -> Replicas:
            given = tier.replicas(role)
            for node in fixed[role].elements():
                taken[node].update(given.demand)
            if given.eligible is None and not full:
                return replace(given, running=tuple(free[role].elements()))
            eligible = (everywhere if given.eligible is None else given.eligible).union(free[role]) - full
            return Replicas(given.demand, eligible, tuple(free[role].elements()))

        return replace(tier, active=replicas(Role.ACTIVE), passive=replicas(Role.PASSIVE))

    def freed_service(service: Service) -> Service:
        if service.name not in moving:
            return replace(service, patterns=())
        tiers = tuple(freed_tier(service.name, tier) for tier in service.tiers)
        pattern = Pattern(*(tuple(len(tier.replicas(role).running) for tier in tiers) for role in Role))
        return Service(service.name, tiers, (pattern,))

    def freed_node(node: Node) -> Node:
        if node.name not in taken:
            return node
        return Node(node.name, dict(Counter(node.room) - taken[node.name] - pools[node.name]), 0)

    moving = {group.service for group in movable}
    services = tuple(map(freed_service, problem.services))
    return Problem(
        tuple(map(freed_node, problem.nodes)),
        services,
        rules=problem.rules,
        max_services_per_node=problem.max_services_per_node,
        max_passive_per_node=problem.max_passive_per_node,
        move_cost=min_gain,
    )
