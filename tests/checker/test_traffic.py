"""Link loads, hops and prices, on a tree that is small enough to work out by hand."""

from dataclasses import replace

import pytest

from tests.placement.builders import a_node, a_peer, a_problem, a_service, actives, zones
from tierwise_optimizer.checker import check, measure_traffic
from tierwise_optimizer.plan import Link, Plan, ServicePlan, TierPlan
from tierwise_optimizer.problem import Flow, Level, Outpost, Terms, Weights

G = 1e9
CALLS = Flow(actives("web"), actives("db"), 4 * G)


def a_case(web, db, flows=(CALLS,), uplink=9 * G, runs=((), ()), burst=0, **fields):
    """Zone a has n0 and n1 in rack x and n2 in rack y. Zone b has n3 in a rack x too. n4 has no zone."""
    services = [
        a_service("web", len(web), running=runs[0], max_per_node=9),
        a_service("db", len(db) + burst, running=runs[1], max_per_node=9),
    ]
    levels = Level("zone", zones("aaab-"), price=0.5), Level("rack", zones("xxyxx"), uplink)
    problem = a_problem([a_node(0)] * 5, services, [a_peer(cost=0)], levels=levels, flows=flows, **fields)
    tiers = TierPlan("web", web), TierPlan("web", db, burst={"east": burst} if burst else {})
    plan = Plan(tuple(ServicePlan(s.name, True, (t,)) for s, t in zip(services, tiers, strict=True)), 0, 0)
    traffic = measure_traffic(problem, plan)
    return problem, replace(plan, hop_traffic=traffic.hop_traffic, traffic_cost=traffic.cost)


@pytest.mark.parametrize(
    ("db", "hops", "cost"), [("n0", 0, 0), ("n1", 2, 0), ("n2", 4, 0), ("n3", 6, 2), ("n4", 6, 2)]
)
def test_each_level_that_parts_a_pair_adds_two_hops_and_its_price(db, hops, cost):
    traffic = measure_traffic(*a_case(("n0",), (db,)))
    assert (traffic.hop_traffic, traffic.cost) == (4 * G * hops, cost)


def test_a_pair_loads_the_links_that_hold_only_one_of_the_two():
    assert measure_traffic(*a_case(("n0", "n2"), ("n0", "n4"))).loads == {
        Link("zone", ("a",), True): 2 * G,
        Link("rack", ("a", "x"), True): G,
        Link("rack", ("a", "x"), False): G,
        Link("rack", ("a", "y"), True): 2 * G,
        Link(None, ("n0",), True): G,
        Link(None, ("n0",), False): G,
        Link(None, ("n2",), True): 2 * G,
        Link(None, ("n4",), False): 2 * G,
    }


def test_outside_loads_every_link_on_the_way_and_has_no_hops():
    flows = Flow(None, actives("web"), G), Flow(actives("web"), None, 2 * G)
    traffic = measure_traffic(*a_case(("n0",), ("n1",), flows))
    assert (traffic.hop_traffic, traffic.cost) == (0, 0)
    assert sorted((link.outgoing, load) for link, load in traffic.loads.items()) == [
        *[(False, G)] * 3,
        *[(True, 2 * G)] * 3,
    ]


def test_a_peer_is_apart_from_all_but_itself():
    within = Flow(actives("db"), actives("db"), 9 * G)
    traffic = measure_traffic(*a_case(("n0",), ("n0",), (within,), burst=2))
    assert (traffic.hop_traffic, traffic.cost) == (4 * G * 6, 2)


def test_a_link_may_be_full_but_no_fuller():
    assert check(*a_case(("n0",) * 3, ("n2",), uplink=4 * G)) == []
    assert check(*a_case(("n0",) * 3, ("n2",), uplink=3 * G)) == [
        "the link out of rack a/x is over its limit by 1e+09 bit/s",
        "the link into rack a/y is over its limit by 1e+09 bit/s",
    ]


def test_a_node_has_a_limit_of_its_own():
    problem, plan = a_case(("n0",), ("n1",))
    nodes = replace(problem.nodes[0], bandwidth=G), *problem.nodes[1:]
    assert check(replace(problem, nodes=nodes), plan) == [
        "the link out of node n0 is over its limit by 3e+09 bit/s"
    ]


@pytest.mark.parametrize(
    ("db", "burst", "broken"),
    [
        (("n2",), 0, []),
        (("n2",), 1, [("a", "x")]),
        (("n2", "n0"), 0, []),
        (("n2", "n3"), 0, [("a", "x"), ("b", "x")]),
    ],
)
def test_a_limit_binds_only_where_a_new_replica_loads_it(db, burst, broken):
    case = a_case(("n0",), db, uplink=G, runs=(("n0",), ("n2",)), burst=burst, keep_running=True)
    assert [link.path for link in measure_traffic(*case).excess] == broken
    assert len(check(*case)) == len(broken)


@pytest.mark.parametrize(("running", "faults"), [(1, 1), (2, 0)])
def test_replicas_that_stay_on_a_peer_bind_no_limit(running, faults):
    problem, plan = a_case(("n0",), (), uplink=G, runs=(("n0",), ()), burst=2, keep_running=True)
    db = a_service("db", 2, outposts={"east": Outpost(running)})
    assert len(check(replace(problem, services=(problem.services[0], db)), plan)) == faults


@pytest.mark.parametrize("figure", ["hop_traffic", "traffic_cost"])
def test_a_misstated_figure_is_a_fault(figure):
    problem, plan = a_case(("n0",), ("n3",))
    (fault,) = check(problem, replace(plan, **{figure: 1}))
    assert fault.startswith(f"the {figure.replace('_', ' ')} is stated as 1 ")


def test_the_net_value_counts_the_weighted_traffic():
    problem, plan = a_case(("n0",), ("n3",), weights=Weights(cost=3, traffic=0.25))
    valued = replace(problem.services[0], valued=True, terms=(Terms(20),))
    problem = replace(problem, services=(valued, problem.services[1]))
    assert check(problem, replace(plan, net_value=20 - 3 * 2 - 0.25 * 24)) == []
    assert check(problem, replace(plan, net_value=20)) != []


def test_an_admitted_service_lacks_nothing():
    problem, plan = a_case(("n0",), ("n0",))
    lacking = replace(plan.services[0], lacking={Link(None, ("n0",), True): G})
    assert len(check(problem, replace(plan, services=(lacking, plan.services[1])))) == 1
