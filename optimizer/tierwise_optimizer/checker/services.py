"""What binds a service as a whole: its patterns, its running replicas, its slack and its cost cap."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

from tierwise_optimizer.checker.peers import burst_cost_of
from tierwise_optimizer.checker.replicas import Layout, Placed, groups_of, pattern_of, terms_of
from tierwise_optimizer.plan import ServicePlan
from tierwise_optimizer.problem import Problem, Service

_ROUNDING = 1e-9
# Less than that, so that a slack which is just enough binds no sooner than it allows.
_COVER = 1e-11


def service_faults(problem: Problem, service: Service, planned: ServicePlan, layout: Layout) -> Iterator[str]:
    groups = groups_of(service, layout)
    if planned.displaced and (planned.admitted or not (service.valued and service.displaceable)):
        yield f"{service.name} may not be displaced"
    if planned.unprofitable and (planned.admitted or not service.valued):
        yield f"{service.name} is called unprofitable, but is no valued service that is refused"
    if planned.lacking and (planned.admitted or min(planned.lacking.values()) <= 0):
        yield f"{service.name} is said to lack bandwidth, but is admitted or lacks none"
    if not planned.admitted:
        yield from _refusal_faults(planned, groups)
        return
    if (pattern := pattern_of(planned)) not in service.patterns:
        yield f"{service.name} runs {pattern}, which is none of its patterns"
    if problem.keep_running:
        yield from _keeping_faults(groups)
    yield from _slack_faults(service, planned, groups)
    if service.cost_cap < math.inf and any(placed.new or placed.new_away for placed in groups):
        cost = sum(
            placed.tier.replicas(placed.group.role).charge * placed.everywhere.total()
            + burst_cost_of(problem, placed)
            for placed in groups
        )
        if cost > service.cost_cap * (1 + _ROUNDING):
            yield f"{service.name} costs {cost:g}, which is over its cap"


def _refusal_faults(planned: ServicePlan, groups: list[Placed]) -> Iterator[str]:
    for placed in groups:
        name, role = f"{planned.name}/{placed.tier.name}", placed.group.role
        if planned.displaced and placed.count:
            yield f"{name} is displaced, yet has {role} replicas"
        if not planned.displaced and (placed.everywhere, placed.away) != (
            placed.running,
            placed.running_away,
        ):
            yield f"{name} is refused, yet its {role} replicas change"


def _keeping_faults(groups: list[Placed]) -> Iterator[str]:
    for placed in groups:
        name, role = f"{placed.group.service}/{placed.tier.name}", placed.group.role
        running, nodes = placed.running, placed.everywhere
        orderly = Counter({node: min(count, placed.tier.max_per_node) for node, count in running.items()})
        if (nodes & running).total() < min(running.total(), placed.count):
            yield f"{name} moves a running {role} replica"
        elif (nodes & orderly).total() < min(orderly.total(), placed.count):
            yield f"{name} keeps a crowded {role} replica and drops another"


def _slack_faults(service: Service, planned: ServicePlan, groups: list[Placed]) -> Iterator[str]:
    def longest(placed: Placed, peers: Iterable[str]) -> float:
        return max((placed.outpost(peer).detour for peer in peers), default=0)

    if not any(placed.away for placed in groups):
        return
    detour = sum(longest(placed, placed.away) for placed in groups)
    before = sum(longest(placed, placed.running_away) for placed in groups)
    changes = any(placed.count != placed.running.total() + placed.running_away.total() for placed in groups)
    binds = any(placed.new_away for placed in groups) or (
        changes and any(before <= terms.slack + _COVER for terms in service.terms)
    )
    if binds and detour > terms_of(service, planned).slack + _ROUNDING:
        yield f"{service.name} loses {detour:g} s at peers, which is more than its slack"
