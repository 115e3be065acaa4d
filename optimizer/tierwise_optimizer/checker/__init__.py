"""The rules of a plan, written once and apart from the search.

Every plan passes `check` before anything acts on it. It is plain counting on purpose, so that a
reader can see that it is right.
"""

from collections.abc import Iterator

from tierwise_optimizer.checker.costs import cost_faults
from tierwise_optimizer.checker.nodes import node_faults, quota_faults
from tierwise_optimizer.checker.peers import burst_price, peer_faults
from tierwise_optimizer.checker.replicas import layout_of
from tierwise_optimizer.checker.rules import rule_faults
from tierwise_optimizer.checker.services import service_faults
from tierwise_optimizer.checker.traffic import Traffic, link_faults, traffic_of
from tierwise_optimizer.plan import Plan
from tierwise_optimizer.problem import Problem

__all__ = ["Traffic", "burst_price", "check", "measure_traffic"]


def check(problem: Problem, plan: Plan) -> list[str]:
    """Return every way in which the plan breaks the problem's rules or misstates its costs."""
    if faults := list(_shape_faults(problem, plan)):
        return faults
    layout = layout_of(problem, plan)
    for service, planned in zip(problem.services, plan.services, strict=True):
        faults += service_faults(problem, service, planned, layout)
    faults += node_faults(problem, layout)
    for peer in problem.peers:
        faults += peer_faults(peer, layout)
    for quota in problem.quotas:
        faults += quota_faults(quota, layout)
    for rule in problem.rules:
        faults += rule_faults(problem, rule, layout)
    traffic = traffic_of(problem, layout)
    return [*faults, *link_faults(traffic), *cost_faults(problem, plan, layout, traffic)]


def measure_traffic(problem: Problem, plan: Plan) -> Traffic:
    """The traffic of a plan that lists the problem's services and tiers, whatever figures it states."""
    return traffic_of(problem, layout_of(problem, plan) if problem.flows else {})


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
