"""Admission by value: gains, displacement, optional tiers, cost caps and eco-efficiency."""

import random
from dataclasses import replace

import pytest

from tests.placement.admission_problems import running
from tests.placement.builders import (
    a_node,
    a_peer,
    a_problem,
    a_service,
    a_tier,
    admitted,
    checked,
    planned,
    web,
)
from tests.placement.random_problems import one_resource_problem
from tierwise_optimizer.problem import BurstMode, Pattern, Service, Terms, Weights


def worth(service, *gains, **fields):
    return replace(service, valued=True, terms=tuple(map(Terms, gains)), **fields)


def with_eco(problem, scores):
    return replace(
        problem, nodes=tuple(replace(node, eco=eco) for node, eco in zip(problem.nodes, scores, strict=True))
    )


def test_two_small_services_beat_a_large_one_that_gains_more_than_each():
    services = [worth(a_service("large", cpu=3), 10), *(worth(a_service(name, cpu=2), 6) for name in "ab")]
    plan = planned([a_node()], services)
    assert (admitted(plan), plan.net_value, plan.value_bound) == (["a", "b"], 11, 11)
    assert not plan.services[0].unprofitable and "short of cpu" in plan.services[0].reason


def test_a_service_without_a_value_comes_first():
    assert admitted(planned([a_node()], [worth(a_service("rich", cpu=4), 1000), a_service(cpu=4)])) == [
        "shop"
    ]


def test_a_service_that_would_lose_money_is_told_the_figures():
    refused = planned([a_node(cost=6)], [worth(a_service(), 2.5)], weights=Weights(0.5)).services[0]
    assert refused.unprofitable and refused.reason == "it would gain 2.5 an hour and add 3 to the costs"


def test_services_that_pay_for_a_node_only_together_are_admitted():
    assert admitted(planned([a_node(cost=3)], [worth(a_service(name), 2) for name in "ab"])) == ["a", "b"]


@pytest.mark.parametrize(
    ("displaceable", "gain", "winner"), [(True, 9, "new"), (False, 9, "old"), (True, 5, "old")]
)
def test_a_newcomer_displaces_only_a_lesser_service_that_allows_it(displaceable, gain, winner):
    old = worth(a_service("old", cpu=4, running=["n0"]), 5, displaceable=displaceable)
    plan = planned([a_node()], [worth(a_service("new", cpu=4), gain), old], keep_running=True)
    assert admitted(plan) == [winner] and plan.services[1].displaced == (winner == "new")
    assert plan.services[1].reason in (None, "it was displaced to make room for new")


def test_in_a_large_cluster_only_the_least_valuable_service_is_displaced():
    gains = random.Random(0).sample(range(10, 410), 400)
    old = [
        worth(a_service(f"s{n}", cpu=4, running=[f"n{n}"]), g, displaceable=True) for n, g in enumerate(gains)
    ]
    plan = checked(a_problem([a_node()] * 400, [*old, a_service(cpu=4)], keep_running=True), work_limit=0.5)
    assert [service.name for service in plan.services if not service.admitted] == [f"s{gains.index(10)}"]


def test_an_optional_tier_is_omitted_only_to_admit_more():
    tiers = a_tier(cpu=2), a_tier("extra", cpu=2, optional=True)
    service = Service("shop", tiers, (Pattern((1, 0), (0, 0)), Pattern((1, 1), (0, 0))))
    assert planned([a_node(cpu=2)] * 2, [service]).node_cost == 2
    plan = planned([a_node(cpu=2)] * 2, [service, a_service("other", cpu=2)])
    assert admitted(plan) == ["shop", "other"] and plan.services[0].tiers[1].active == ()


def test_a_cost_cap_sends_replicas_to_a_cheaper_peer_or_is_named():
    service = a_service(active=3)
    tier = replace(service.tiers[0], active=replace(service.tiers[0].active, charge=2))
    capped = replace(service, tiers=(tier,), cost_cap=5)
    assert web(planned([a_node()] * 3, [capped], peers=[a_peer()])).burst == {"east": 1}
    reason = planned([a_node()] * 3, [capped]).services[0].reason
    assert reason == "it would cost 6 an hour, which is over its cost cap of 5"


def test_when_full_a_plan_that_a_cheap_peer_made_worthwhile_stays_at_home():
    service = worth(a_service(patterns=[(1, 0), (2, 0)]), 5, 5.5, displaceable=True)
    problem = a_problem([a_node(cost=3)] * 2, [service], [a_peer(cost=0.1)])
    plan = checked(problem)
    assert web(plan).active == web(checked(running(problem, plan))).active == ("n0", "n1")
    assert web(checked(replace(problem, burst=BurstMode.WHEN_CHEAPER))).burst == {"east": 2}


def test_an_eco_weight_buys_a_dearer_node_and_the_bound_stays_on_the_plain_cost():
    problem = with_eco(
        a_problem([a_node(cost=2), a_node(cost=3)], [a_service()], weights=Weights(1, 2)), [0, 1]
    )
    plan = checked(problem)
    assert web(plan).active == ("n1",) and plan.optimal and plan.bound <= 2


def test_without_a_weight_eco_efficiency_breaks_ties_in_a_large_cluster():
    problem = one_resource_problem(0, services=40)
    problem = with_eco(problem, [each / 320 for each in random.Random(0).sample(range(320), 320)])
    plan = checked(problem, work_limit=0.3)
    used = {
        node for service in plan.services for tier in service.tiers for node in tier.active + tier.passive
    }
    assert used == {node.name for node in sorted(problem.nodes, key=lambda node: -node.eco)[: len(used)]}


def test_settled_services_count_in_the_net_value():
    plan = planned([a_node()], [worth(a_service(running=["n0"]), 7), a_service("new")], keep_running=True)
    assert plan.net_value == plan.value_bound == 6


def test_an_oversubscribed_cluster_comes_near_its_value_bound():
    chance, problem = random.Random(0), replace(one_resource_problem(1, 30, 45), peers=())
    services = (worth(s, *[chance.randint(4, 12)] * len(s.patterns)) for s in problem.services)
    problem = replace(problem, services=tuple(services))
    plan = checked(problem, work_limit=1)
    assert checked(problem, time_limit_s=0).net_value < plan.net_value > 0.97 * plan.value_bound
