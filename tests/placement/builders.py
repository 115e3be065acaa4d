"""Tiny problems in few words. Nodes are n0, n1 and so on, and a service's only tier is `web`."""

from tierwise_optimizer.checker import check
from tierwise_optimizer.placement import solve
from tierwise_optimizer.problem import (
    Group,
    InstanceType,
    Node,
    Pattern,
    Peer,
    Problem,
    Replicas,
    Role,
    Service,
    Tier,
)


def a_node(cost=1, cpu=4, **room):
    return {"cpu": cpu, "pods": 110, **room}, cost


def a_tier(
    name="web", cpu=1, standby_cpu=1, running=(), standing_by=(), eligible=None, demand=None, **fields
):
    eligible, demand = None if eligible is None else frozenset(eligible), {"pods": 1, **(demand or {})}
    return Tier(
        name,
        Replicas({"cpu": cpu, **demand}, eligible, tuple(running)),
        Replicas({"cpu": standby_cpu, **demand}, eligible, tuple(standing_by)),
        promotion={"cpu": cpu - standby_cpu},
        **fields,
    )


def a_service(name="shop", active=1, passive=0, patterns=None, **tier):
    """`patterns` are pairs of active and passive counts."""
    pairs = [(active, passive)] if patterns is None else patterns
    return Service(name, (a_tier(**tier),), tuple(Pattern((k,), (m,)) for k, m in pairs))


def a_peer(name="east", cost=1, cpu=100, limit=None):
    return Peer(name, (InstanceType({"cpu": cpu}, cost),), limit or {})


def a_problem(nodes, services, peers=(), rules=(), **fields):
    named = tuple(Node(f"n{number}", *node) for number, node in enumerate(nodes))
    return Problem(named, tuple(services), tuple(peers), tuple(rules), **fields)


def actives(service="shop", tier="web"):
    return Group(service, tier, Role.ACTIVE)


def zones(letters):
    return {f"n{number}": letter for number, letter in enumerate(letters) if letter != "-"}


def checked(problem, **options):
    plan = solve(problem, **{"time_limit_s": 60, **options})
    assert check(problem, plan) == []
    return plan


def planned(nodes, services, **fields):
    """The checked and proven plan."""
    plan = checked(a_problem(nodes, services, **fields))
    assert plan.optimal
    return plan


def web(plan, service=0):
    return plan.services[service].tiers[0]


def admitted(plan):
    return [service.name for service in plan.services if service.admitted]
