"""The moves that are worth making in a running cluster."""

import math
from collections import Counter, defaultdict
from dataclasses import replace

from tierwise_optimizer.placement import solve
from tierwise_optimizer.placement.deadline import Deadline
from tierwise_optimizer.problem import (
    Flow,
    Group,
    Node,
    Pattern,
    Problem,
    Replicas,
    Role,
    Rule,
    Service,
    Span,
    Tier,
    Together,
)
from tierwise_optimizer.transition.anchors import anchored_flows
from tierwise_optimizer.transition.board import Board, Step
from tierwise_optimizer.transition.consolidation import Consolidation
from tierwise_optimizer.transition.gathering import Gathering
from tierwise_optimizer.transition.route import Route
from tierwise_optimizer.transition.running import Move, Places, Running, local_span, with_running
from tierwise_optimizer.transition.shifts import Shifts

# Shares of the limits.
_CONSOLIDATION_SHARE, _PLAN_SHARE, _POLISH_SHARE = 0.2, 0.7, 0.1
# About ten times what a route takes when rules do not obstruct it.
_ROUTE_WORK, _ROUTE_WORK_PER_POD = 0.1, 1e-3
# Moves are slow and a route is often cut short. So if few of them bring most of the gain, they go first,
# and the rest must pay for themselves in a later search.
_MOST_OF_THE_GAIN, _FEW_OF_THE_MOVES = 0.8, 0.5


def repack(
    problem: Problem,
    movable: Places,
    min_gain: float,
    time_limit_s: float,
    work_limit: float = math.inf,
    peak_flows: tuple[Flow, ...] = (),
) -> tuple[Move, ...]:
    """In a safe order. Only `movable` replicas move, and every service keeps its counts.

    Replicas that crowd a node or overload a link move at any price. The other moves together save more than
    `min_gain` each, in nodes and traffic. None breaks a link's limit, under the `peak_flows` either.
    Whatever the limits, one greedy pass is finished, and so is the way to a plan that has been found.
    """
    board = Board(problem, movable, min_gain, peak_flows)
    if not board.group_of:
        return ()

    def shifts(share: float) -> Shifts:
        return Shifts(board, Deadline(share * time_limit_s, share * work_limit))

    def by_way_of(wanted: Places) -> tuple[float, list[Step]]:
        board.undo(forced)
        deadline = Deadline(math.inf, _ROUTE_WORK + _ROUTE_WORK_PER_POD * len(board.group_of))
        Route(Shifts(board, deadline), wanted).follow()
        return board.value(), board.steps[:]

    first = shifts(_CONSOLIDATION_SHARE)
    Consolidation(first).uncrowd()
    Gathering(first).relieve()
    forced, start, pods = len(board.steps), board.value(), board.places()
    running = Running(problem)
    for move in board.moves():
        running.make(move)
    uncrowded = replace(
        problem, services=tuple(with_running(each, running.places) for each in problem.services)
    )
    if not (board.could_be_saved().any() or board.pays_for_traffic):
        return board.moves()

    _improve(first)
    # It finds its end by detours, so there may be a shorter way there.
    quick_value, quick = min((board.value(), board.steps[:]), by_way_of(board.places()))

    by_way_of(
        _planned(_freed(uncrowded, pods, min_gain), _PLAN_SHARE * time_limit_s, _PLAN_SHARE * work_limit)
    )
    _improve(shifts(_POLISH_SHARE))
    is_short = len(quick) - forced <= _FEW_OF_THE_MOVES * (len(board.steps) - forced)
    if start - quick_value >= (_MOST_OF_THE_GAIN if is_short else 1) * (start - board.value()):
        board.replay(quick)
    return board.moves()


def _improve(shifts: Shifts) -> None:
    while True:
        Consolidation(shifts).improve()
        made = len(shifts.board.steps)
        Gathering(shifts).improve()
        if len(shifts.board.steps) == made or shifts.deadline.passed:
            return


def _planned(problem: Problem, time_limit_s: float, work_limit: float) -> Places:
    plan = solve(problem, time_limit_s=time_limit_s, work_limit=work_limit)
    return {
        Group(service.name, tier.name, role): Counter(tier.nodes(role))
        for service, given in zip(plan.services, problem.services, strict=True)
        if given.patterns
        for tier in service.tiers
        for role in Role
    }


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
            return Service(service.name, service.tiers, ())
        tiers = tuple(freed_tier(service.name, tier) for tier in service.tiers)
        pattern = Pattern(*(tuple(len(tier.replicas(role).running) for tier in tiers) for role in Role))
        return Service(service.name, tiers, (pattern,))

    def freed_node(node: Node) -> Node:
        if node.name not in taken:
            return node
        room = dict(Counter(node.room) - taken[node.name] - pools[node.name])
        return Node(node.name, room, 0, bandwidth=node.bandwidth)

    moving, running = {group.service for group in movable}, Running(problem)
    services = tuple(map(freed_service, problem.services))
    flows, anchors = anchored_flows(running, movable, moving)
    return Problem(
        tuple(map(freed_node, problem.nodes)),
        services + anchors,
        rules=tuple(_freed_rule(rule, running, movable) for rule in problem.rules),
        max_services_per_node=problem.max_services_per_node,
        max_passive_per_node=problem.max_passive_per_node,
        move_cost=min_gain,
        weights=problem.weights,
        levels=problem.levels,
        flows=flows,
    )


def _freed_rule(rule: Rule, running: Running, movable: Places) -> Rule:
    """No move takes replicas that are together to another domain, and none has to widen a span."""
    if isinstance(rule, Together):
        homes = {rule.domains.get(node) for group in rule.groups for node in running.places[group]}
        return replace(
            rule, domains={node: domain for node, domain in rule.domains.items() if domain in homes}
        )
    if isinstance(rule, Span):
        nodes = running.places[rule.subject]
        now, fixed = (
            len({rule.domains[node] for node in each if node in rule.domains})
            for each in (nodes, nodes - movable.get(rule.subject, Counter()))
        )
        return replace(rule, least=min(now, local_span(rule, running.tiers[rule.subject])) - fixed)
    return rule
