from tests.placement.builders import a_node, a_peer, a_problem, a_service, admitted, checked, planned, web
from tierwise_optimizer.problem import BurstMode, InstanceType, Peer


def test_when_full_bursts_only_what_does_not_fit():
    plan = planned([a_node(cost=100)] * 2, [a_service(active=3)], peers=[a_peer()])
    assert web(plan).burst == {"east": 1}


def test_when_full_prefers_a_node_to_a_free_peer():
    assert web(planned([a_node(cost=100)], [a_service()], peers=[a_peer(cost=0)])).burst == {}


def test_when_cheaper_leaves_a_dear_node_off():
    nodes = [a_node(cost=1), a_node(cost=3)]
    plan = planned(nodes, [a_service(active=2)], peers=[a_peer(cost=2)], burst=BurstMode.WHEN_CHEAPER)
    assert (plan.node_cost, plan.burst_cost, plan.bound) == (1, 2, 2)


def test_a_replica_costs_the_cheapest_type_that_holds_it():
    types = (InstanceType({"cpu": 1}, 1), InstanceType({}, 9), InstanceType({"cpu": 2}, 3))
    assert planned([], [a_service(cpu=2)], peers=[Peer("east", types)]).burst_cost == 3


def test_a_peer_at_its_limit_passes_the_rest_to_a_dearer_one():
    peers = [a_peer("west", cost=5), a_peer(limit={"cpu": 2, "gpu": 0})]
    assert web(planned([], [a_service(active=3)], peers=peers)).burst == {"west": 1, "east": 2}


def test_the_replica_that_is_cheapest_to_burst_gives_way():
    peers = [a_peer(cost=1, cpu=2), a_peer("west", cost=5)]
    plan = planned([a_node()], [a_service(cpu=2), a_service("large", cpu=3)], peers=peers)
    assert web(plan).burst == {"east": 1}


def test_even_the_greedy_plan_leaves_the_nodes_to_what_cannot_burst():
    services = [a_service(cpu=4), a_service("db", cpu=4, may_burst=False)]
    plan = checked(a_problem([a_node()], services, peers=[a_peer()]), time_limit_s=0)
    assert admitted(plan) == ["shop", "db"]
