"""Peers with nodes of their own, running replicas and round trips."""

from dataclasses import replace

import pytest

from tests.placement.admission_problems import running
from tests.placement.builders import (
    a_node,
    a_peer,
    a_problem,
    a_service,
    a_tier,
    actives,
    admitted,
    checked,
    planned,
    web,
    zones,
)
from tests.placement.random_problems import one_resource_problem
from tierwise_optimizer.problem import Apart, BurstMode, Outpost, Pattern, Service, Span, Terms, Together


def with_nodes(peer, count, cpu):
    return replace(peer, nodes={f"p{number}": {"cpu": cpu, "pods": 110} for number in range(count)})


def two_tiers(slack=1, active=(1, 1), **fields):
    tiers = a_tier("web", **fields), a_tier("app", **fields)
    return Service("shop", tiers, (Pattern(active, (0, 0)),), (Terms(slack=slack),))


def bursts(plan):
    return [tier.burst for service in plan.services for tier in service.tiers]


def test_a_replica_goes_only_to_a_peer_with_a_node_that_holds_it():
    peers = [with_nodes(a_peer("cheap", 1), 10, cpu=8), with_nodes(a_peer("dear", 5), 2, cpu=16)]
    plan = planned([a_node()], [a_service(name, cpu=12) for name in "abc"], peers=peers)
    assert bursts(plan) == [{"dear": 1}, {"dear": 1}, {}]
    assert {web(plan, 0).burst_nodes["dear"], web(plan, 1).burst_nodes["dear"]} == {("p0",), ("p1",)}
    assert plan.services[2].reason == (
        "tier web: no place for 1 of 1 replicas: no eligible node can take another (1 short of cpu), and "
        "no node of peer cheap has room for another, and no node of peer dear has room for another"
    )


def test_a_peers_nodes_are_packed_and_not_just_filled_in_turn():
    services = [a_service(f"s{number}", cpu=cpu) for number, cpu in enumerate([4, 4, 6, 6])]
    assert len(admitted(planned([], services, peers=[with_nodes(a_peer(), 2, cpu=10)]))) == 4


def test_a_closed_peer_keeps_its_replicas_and_new_ones_go_elsewhere():
    service = a_service(active=3, outposts={"east": Outpost(running=2, slots={})})
    plan = planned([], [service], peers=[a_peer(), a_peer("west", cost=5)], keep_running=True)
    assert web(plan).burst == {"east": 2, "west": 1}


def test_a_refused_service_keeps_its_replicas_on_a_peer():
    service = a_service(active=3, outposts={"east": Outpost(running=2, slots={})})
    plan = planned([], [service], peers=[a_peer()], keep_running=True)
    assert web(plan).burst == {"east": 2} and plan.burst_cost == 2
    assert plan.services[0].reason.endswith("peer east takes no more of its replicas")


def test_replicas_come_home_when_there_is_room():
    service = a_service(active=3, running=["n0"], outposts={"east": Outpost(running=2)})
    plan = planned([a_node()] * 2, [service], peers=[a_peer()], keep_running=True)
    assert (web(plan).active, web(plan).burst) == (("n0", "n1"), {"east": 1})


@pytest.mark.parametrize("burst", BurstMode)
def test_replicas_stay_on_the_second_of_two_equal_peers_in_a_large_cluster(burst):
    services = [a_service(f"s{n}", 2, cpu=4, outposts={"west": Outpost(running=2)}) for n in range(300)]
    problem = a_problem(
        [a_node(cost=0)] * 7, services, [a_peer(), a_peer("west")], keep_running=True, burst=burst
    )
    plan = checked(problem, work_limit=0.3)
    assert plan.burst_cost == 593 and not any("east" in each for each in bursts(plan))
    assert bursts(checked(running(problem, plan), work_limit=0.3)) == bursts(plan)


def test_round_trips_add_up_over_tiers_within_the_slack():
    outposts = {"east": Outpost(detour=0.03), "near": Outpost(detour=0.01)}
    plan = planned([], [two_tiers(0.04, outposts=outposts)], peers=[a_peer(), a_peer("near", cost=5)])
    assert plan.burst_cost == 6


def test_a_refusal_names_the_round_trip():
    plan = planned([], [two_tiers(0.04, outposts={"east": Outpost(detour=0.03)})], peers=[a_peer()])
    assert (
        "round trips to peer east would add 60 ms to a request, and its target spares 40 ms"
        in plan.services[0].reason
    )


def test_a_service_does_not_shrink_out_of_the_slack_that_its_peer_needs():
    service = a_service(patterns=[(2, 0), (3, 0)], outposts={"east": Outpost(3, detour=0.03)})
    service = replace(service, terms=(Terms(slack=0.01), Terms(slack=0.05)))
    assert web(planned([], [service], peers=[a_peer()], keep_running=True)).burst == {"east": 3}


def test_tiers_that_must_be_together_burst_and_come_home_together():
    def plan(nodes, **fields):
        rule = Together(frozenset({actives(), actives(tier="app")}), zones("x" * nodes))
        return planned(
            [a_node()] * nodes,
            [two_tiers(cpu=4, **fields)],
            peers=[a_peer()],
            rules=[rule],
            keep_running=True,
        )

    assert bursts(plan(1)) == bursts(plan(1, outposts={"east": Outpost(1)})) == [{"east": 1}] * 2
    assert bursts(plan(2, outposts={"east": Outpost(1)})) == [{}, {}]


def test_tiers_that_must_be_in_different_clusters_need_a_peer():
    rule = Apart(actives(), actives(tier="app"), zones("xx"), on_peers=True)
    assert planned([a_node()] * 2, [two_tiers()], peers=[a_peer()], rules=[rule]).burst_cost == 1
    assert "an Apart rule" in planned([], [two_tiers()], peers=[a_peer()], rules=[rule]).services[0].reason


def test_a_peer_counts_as_a_domain_of_a_span():
    rule = Span(actives(), zones("aaa"), 2)
    assert web(planned([a_node()] * 3, [a_service(active=3)], peers=[a_peer()], rules=[rule])).burst == {
        "east": 1
    }
    assert (
        "spread over more domains"
        in planned([a_node()] * 3, [a_service(active=3)], rules=[rule]).services[0].reason
    )


def test_ample_nodes_and_slack_leave_the_search_as_it_is():
    plain = one_resource_problem(1, 20, 40)
    services = (
        replace(
            s,
            terms=(Terms(slack=1),) * len(s.patterns),
            tiers=tuple(replace(t, outposts={"east": Outpost(detour=0.1)}) for t in s.tiers),
        )
        for s in plain.services
    )
    wide = replace(plain, services=tuple(services), peers=(with_nodes(plain.peers[0], 500, cpu=100),))
    first, second = (checked(problem, work_limit=0.3) for problem in (plain, wide))
    assert (first.burst_cost, first.bound) == (second.burst_cost, second.bound)


def test_rules_that_only_a_burst_could_break_leave_the_search_as_it_is_without_peers():
    plain = one_resource_problem(1, 12)
    here, own = {n.name: "here" for n in plain.nodes}, {n.name: n.name for n in plain.nodes}
    groups = [actives(service.name, "t0") for service in plain.services]
    rules = [
        *(Together(frozenset({group}), here) for group in groups),
        *(Span(group, own, 2) for group in groups),
    ]
    assert checked(replace(plain, rules=tuple(rules)), work_limit=0.1) == checked(plain, work_limit=0.1)


def test_a_peer_whose_nodes_are_scarce_is_filled_better_than_by_the_greedy_plan():
    problem = one_resource_problem(1, 20, 34)
    problem = replace(problem, peers=(with_nodes(problem.peers[0], 4, cpu=100), a_peer("west", cost=60)))
    assert checked(problem, work_limit=0.3).burst_cost < 0.8 * checked(problem, time_limit_s=0).burst_cost
