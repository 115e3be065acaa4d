import math
from dataclasses import replace

import pytest

from tests.placement.builders import a_node, a_peer, a_problem, a_service, admitted, checked, planned, web
from tests.placement.enumeration import goals
from tests.placement.random_problems import one_resource_problem, tiny_case
from tests.placement.test_properties import every_plan
from tierwise_optimizer.placement import allotment
from tierwise_optimizer.placement.deadline import Deadline
from tierwise_optimizer.placement.formula import Effort
from tierwise_optimizer.placement.goals import Goal
from tierwise_optimizer.placement.greedy import Recipe, first_layout
from tierwise_optimizer.placement.indexing import index
from tierwise_optimizer.problem import BurstMode, Group, Quota, Role

NODES = [a_node()] * 4


def a_quota(room, name="team", passive=0, **usage):
    """`usage` is what an active replica of each service takes, and `passive` what one of `shop` does."""
    amounts = {Group(service, "web", Role.ACTIVE): amount for service, amount in usage.items()}
    amounts[Group("shop", "web", Role.PASSIVE)] = passive
    return Quota(name, {"limits.cpu": room}, {group: {"limits.cpu": n} for group, n in amounts.items()})


def in_namespaces(problem, count, share):
    """Each namespace's quota is a share of the CPU that its services need at the least."""

    def quota(number):
        services = problem.services[number::count]
        usage = {
            Group(s.name, t.name, r): t.replicas(r).demand for s in services for t in s.tiers for r in Role
        }
        return Quota(f"q{number}", {"cpu": int(share * sum(map(least_cpu, services)))}, usage)

    return replace(problem, quotas=tuple(map(quota, range(count))))


def least_cpu(service):
    return min(
        sum(
            active * tier.active.demand["cpu"] + passive * tier.passive.demand["cpu"]
            for tier, active, passive in zip(service.tiers, pattern.active, pattern.passive, strict=True)
        )
        for pattern in service.patterns
    )


def searched(problem):
    return checked(problem, time_limit_s=math.inf, work_limit=0.5)


def test_what_exceeds_a_quota_bursts():
    plan = planned(NODES, [a_service(active=2)], peers=[a_peer()], quotas=(a_quota(1, shop=1),))
    assert (len(web(plan).active), web(plan).burst) == (1, {"east": 1})


def test_a_passive_replica_gets_the_quota_because_it_cannot_burst():
    plan = planned(NODES, [a_service(passive=1)], peers=[a_peer()], quotas=(a_quota(1, shop=1, passive=1),))
    assert (len(web(plan).passive), web(plan).burst) == (1, {"east": 1})


def test_a_pattern_that_takes_more_nodes_but_less_quota_is_used():
    shop, quotas = a_service(patterns=[(2, 0), (1, 2)]), (a_quota(5, shop=3, passive=1),)
    assert len(web(checked(a_problem(NODES, [shop], quotas=quotas), time_limit_s=0)).passive) == 2


def test_a_refusal_names_every_quota_that_is_short():
    quotas = a_quota(1, shop=1), a_quota(9, "roomy", shop=1), a_quota(3, "other", shop=2)
    assert planned(NODES, [a_service(active=2)], quotas=quotas).services[0].reason == (
        "tier web: no place for 1 of 2 replicas: quota team is short of limits.cpu and quota other is short "
        "of limits.cpu, and there is no peer to burst to"
    )


def test_two_small_services_get_a_quota_before_one_large():
    services = [a_service(), a_service("a"), a_service("b")]
    assert admitted(planned(NODES, services, quotas=(a_quota(2, shop=2, a=1, b=1),))) == ["a", "b"]


@pytest.mark.parametrize(("room", "names"), [(3, ["old", "shop"]), (2, ["old"]), (-5, ["old"])])
def test_a_settled_service_keeps_its_replicas_and_their_quota(room, names):
    services = [a_service("old", active=2, running=["n0", "n1"]), a_service()]
    assert (
        admitted(planned(NODES, services, keep_running=True, quotas=(a_quota(room, old=1, shop=1),))) == names
    )


def test_a_service_that_shrinks_gives_its_quota_to_one_that_grows():
    services = [a_service(active=2, running=["n0"]), a_service("old", running=["n0", "n1"])]
    plan = planned(NODES, services, keep_running=True, quotas=(a_quota(3, old=1, shop=1),))
    assert admitted(plan) == ["shop", "old"]


def test_absurd_amounts_overflow_nothing():
    services = [a_service(active=20_000, max_per_node=9), a_service("small")]
    quotas = (a_quota(10**30, shop=10**30 - 1, small=1),)
    plan = checked(a_problem(NODES, services, [a_peer()], quotas=quotas), work_limit=0.1)
    assert admitted(plan) == ["shop", "small"]


@pytest.mark.parametrize("core", [0, 12], ids=["linear", "whole"])
def test_no_floor_of_an_allotment_is_above_the_optimum(monkeypatch, core):
    monkeypatch.setattr(allotment, "_CORE_SERVICES", core)
    met = 0
    for seed in range(1000, 1200):
        problem = tiny_case(seed)
        shares = allotment.Allotment(first_layout(index(problem), Recipe()))
        before = shares.floors.copy()
        shares.solve(lambda work: Effort(work, 0, Deadline(math.inf)))
        floors = shares.floors.copy()
        floors[Goal.BURST_COST] = round(index(problem).scale.cost(floors[Goal.BURST_COST]), 6)
        compared = Goal.COST if problem.burst is BurstMode.WHEN_FULL else Goal.BURST_COST
        best = min(goals(problem, rival) for rival in every_plan(seed))
        assert tuple(floors[:compared]) <= best[:compared], seed
        met += shares.floors != before and tuple(floors[:compared]) == best[:compared]
    assert met >= 10


def test_a_quota_that_cannot_bind_changes_nothing():
    problem = one_resource_problem(1, services=30)
    roomy = in_namespaces(problem, 3, share=3)
    assert index(roomy).quotas == () and searched(roomy) == searched(problem)


def test_a_quota_that_could_bind_but_has_room_keeps_the_bound_of_the_patterns():
    problem = one_resource_problem(1, services=30)
    roomy = in_namespaces(problem, 1, share=1.15)
    assert index(roomy).quotas and searched(roomy).bound == searched(problem).bound


def test_a_search_that_breaks_a_quota_goes_on_within_it():
    problem = in_namespaces(one_resource_problem(1, services=30), 6, share=1.01)
    plan = searched(problem)
    assert len(admitted(plan)) == 30 and plan.node_cost < 0.95 * checked(problem, time_limit_s=0).node_cost


def test_one_tight_quota_over_many_services_admits_the_smallest_and_proves_it():
    problem = in_namespaces(one_resource_problem(1, services=60), 1, share=0.8)
    needs, room = sorted(map(least_cpu, problem.services)), problem.quotas[0].room["cpu"]
    plan = searched(problem)
    assert len(admitted(plan)) == max(count for count in range(60) if sum(needs[:count]) <= room)
    refusals = [service.reason for service in plan.services if not service.admitted]
    assert all("quota q0 is short of cpu" in reason and "proven" not in reason for reason in refusals)


def test_many_tight_quotas_burst_the_least_that_is_possible():
    problem = in_namespaces(one_resource_problem(1, services=40, nodes=200), 8, share=0.8)
    plan = searched(problem)
    assert plan.bound == plan.burst_cost < checked(problem, time_limit_s=0).burst_cost
