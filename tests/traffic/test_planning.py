"""From resources with traffic to decisions and status."""

import math

import pytest

from tests.admitting import KEEPING_UP, Cluster, by_name, elastic, held, serving, unit
from tests.builders import (
    ZONE,
    a_deployment,
    a_peer,
    a_policy,
    a_replica,
    a_service,
    a_tier,
    an_adopted_tier,
    pod_affinity,
)
from tests.clients.builders import a_client, a_sited_service
from tests.deciding import snapshot_of
from tests.traffic.builders import (
    RACK,
    a_flow,
    a_network,
    a_talker,
    planned,
    racked,
    racks_of,
    running,
    with_bandwidth,
    with_spec,
)
from tierwise.api import names
from tierwise.controller.metrics import Metrics
from tierwise.controller.status import statuses
from tierwise.decision.engine import Engine
from tierwise.decision.pipeline import decide
from tierwise.decision.repacking import as_planned, flows_at_peak
from tierwise.snapshot.marks import Cause, DepartureMark
from tierwise.snapshot.network import StatedFlows
from tierwise.snapshot.underway import with_transit

MEASURED = a_flow(bandwidth="100M", prometheus={"query": "up"})


def reported(decision, name="shop", **options):
    obstacles = {each.service.name: each.refusal for each in decision.outcomes}
    return next(
        status for item, status in statuses(decision, obstacles, **options) if item.metadata.name == name
    )


def fit(status):
    return next((each.reason, each.message) for each in status.conditions if each.type == "TrafficFits")


def flows(*objects):
    stated = StatedFlows(snapshot_of(*objects))
    ends = {
        tuple(end and "/".join(end[:2]) for end in (f.source, f.target)): f.bandwidth for f in stated.flows
    }
    return ends, [gap.message for gaps in stated.gaps.values() for gap in gaps]


def billing(namespace="default", **spec):
    return with_spec(a_service(a_tier("db"), name="billing", metadata={"namespace": namespace}), **spec)


def measured_at(objects, bits):
    return [objects[0] | {"status": {"demand": {"bitsPerSecond": {"web to app": bits}}}}, *objects[1:]]


def test_a_flow_that_both_services_state_counts_once():
    other = billing(traffic=[a_flow("shop/app", "db", "1G"), a_flow("db", "Outside", "1M")])
    assert flows(a_talker(a_flow("app", "billing/db")), other) == (
        {("default/shop/app", "default/billing/db"): 1e9, ("default/billing/db", None): 1e6},
        [],
    )


def test_another_namespace_takes_part_only_if_it_agrees_and_else_gives_nothing_away():
    shop = a_talker(a_flow("app", "team/billing/db"))
    assert flows(shop, billing("team", trafficNamespaces=["default"])) == (
        {("default/shop/app", "team/billing/db"): 4e8},
        [],
    )
    ends, (note,) = closed = flows(shop, billing("team", trafficNamespaces=["other"]))
    assert ends == {("default/shop/app", None): 4e8} and "trafficNamespaces lists default" in note
    assert closed == flows(shop)


@pytest.mark.parametrize(
    ("others", "why"),
    [
        ([], "there is no service default/billing"),
        ([a_service(name="billing")], "has no tier db"),
        ([a_service(an_adopted_tier("db"), name="billing")], "cannot be planned (WorkloadNotFound)"),
    ],
)
def test_an_end_that_leads_nowhere_counts_as_outside_and_status_says_so(others, why):
    shop = a_talker(a_flow("app", "billing/db"), a_flow("app", "Outside"), active=1)
    decision = planned(shop, *others, *racked(3))
    reason, message = fit(reported(decision))
    assert by_name(decision)["shop"].admitted and reason == "UnknownEnd" and why in message
    assert [each.bits for each in decision.network.loads] == [8e8]


def test_a_flow_to_a_service_that_runs_nothing_carries_nothing():
    huge = with_spec(billing(), tiers=[a_tier("db", "64")])
    decision = planned(a_talker(a_flow("app", "billing/db"), active=1), huge, *racked(2), a_network(0))
    assert [each.admitted for each in decision.outcomes] == [True, False] and not decision.network.loads


def test_a_stored_measurement_replaces_the_stated_figure_and_leaves_sizing_alone():
    (service,) = measured_at([a_talker(MEASURED)], 7e8)
    assert list(flows(service)[0].values()) == [7e8] and not snapshot_of(service).services[0].is_measured
    assert list(flows(*measured_at([a_talker()], 7e8))[0].values()) == [4e8]


def test_traffic_that_has_yet_to_be_measured_keeps_no_service_waiting():
    decision = planned(a_talker(a_flow(bandwidth=None, prometheus={"query": "up"})), *racked(4))
    assert decision.outcomes[0].admitted and fit(reported(decision))[0] == "AwaitingMeasurement"


def test_without_traffic_a_change_in_the_network_causes_no_search():
    first = planned(a_service(), *racked(2), keep_running=True)
    nodes = [with_bandwidth(node, "1G") for node in racked(2)]
    assert not planned(a_service(), *nodes, a_network("1G"), keep_running=True, previous=first).searched


def test_pods_that_start_as_planned_cause_no_search_and_change_no_figure():
    cluster = *racked(2, 2), a_network("1G", price=0.01)
    first = planned(*running(web=[], app=[]), *cluster, keep_running=True)
    web, app = (tier.active for tier in first.outcomes[0].tiers)
    second = planned(*running(web=web, app=app), *cluster, keep_running=True, previous=first)
    assert not second.searched and reported(second, "default") == reported(first, "default")


OVERFILLED = *racked(2, 3), a_network("500M")


@pytest.mark.parametrize("others", [[], [a_peer()]], ids=["alone", "with a peer"])
@pytest.mark.parametrize("app", [["b1", "b2"], ["b1"], []], ids=["whole", "one lost", "all lost"])
def test_an_overfilled_link_stops_no_pod_and_holds_up_no_successor(app, others):
    objects = measured_at(running(MEASURED, web=["a1", "a2"], app=app), 2e9)
    decision = planned(*objects, *OVERFILLED, *others, keep_running=True)
    (outcome,) = decision.outcomes
    assert outcome.admitted and racks_of(outcome) == ["aa", "bb"] and set(app) <= set(outcome.tiers[1].active)
    for status in (reported(decision), reported(decision, "default")):
        assert fit(status) == ("LinkOverloaded", f"traffic is over the limit out of {RACK} a, into {RACK} b")


def test_a_successor_keeps_the_limits_where_it_can_and_else_those_that_it_can():
    objects = running(web=["a1", "a2"], app=["b1"])
    nodes = [
        with_bandwidth(node, "1M") if node["metadata"]["name"] == "b2" else node for node in racked(2, 3)
    ]
    for uplink, overloaded in (("400M", 0), ("100M", 2)):
        decision = planned(*objects, *nodes, a_network(uplink), keep_running=True)
        assert sorted(decision.outcomes[0].tiers[1].active) == ["b1", "b3"]
        assert len(decision.network.overloaded) == overloaded


def test_growth_over_a_full_link_is_refused_and_nobody_is_stopped_for_it():
    batch = a_service(an_adopted_tier("batch"), name="batch")
    batch = with_spec(
        batch, traffic=[a_flow("batch", "Outside", "2G")], value={"revenue": 9, "displaceable": True}
    )
    pods = a_deployment("batch"), a_replica("batch", "a1", of="batch")
    shop = a_talker(a_flow("web", "Outside"), cpu="1", active=1)
    outcomes = by_name(planned(batch, *pods, shop, *racked(2), a_network("1G"), keep_running=True))
    assert outcomes["batch"].admitted and outcomes["shop"].refusal.reason == "NoRoom"


def test_a_worthier_service_displaces_one_for_its_bandwidth_and_the_figures_follow():
    batch = a_service(an_adopted_tier("batch"), name="batch")
    batch = with_spec(
        batch, traffic=[a_flow("batch", "Outside", "1G")], value={"revenue": 9, "displaceable": True}
    )
    pods = a_deployment("batch"), a_replica("batch", "a1", of="batch")
    shop = a_talker(a_flow("web", "Outside"), a_flow(), active=1)
    decision = planned(
        batch, *pods, shop, *racked(2), a_network("1G", weights={"traffic": 1}), keep_running=True
    )
    assert by_name(decision)["batch"].displaced and by_name(decision)["shop"].admitted
    assert (decision.plan.hop_traffic, decision.plan.net_value) == pytest.approx((8e8, -2.8))


@pytest.mark.parametrize(("bandwidth", "admitted"), [("400M", True), ("399M", False)])
def test_held_slots_take_no_traffic_off_the_replicas_that_serve(bandwidth, admitted):
    shop = elastic("shop", unit(maxPerNode=1), most=250, traffic=[a_flow("Outside", "web")])
    decision = planned(shop, KEEPING_UP, *(with_bandwidth(node, bandwidth) for node in racked(2)))
    (outcome,) = decision.outcomes
    assert outcome.admitted == admitted
    if admitted:
        assert (serving(outcome), held(outcome)) == ([1], [1])
        assert [each.bits for each in decision.network.loads] == [4e8]
        assert [each.bandwidth for each in (*as_planned(decision).flows, *flows_at_peak(decision))] == [
            4e8,
            8e8,
        ]


def test_a_service_with_clients_keeps_at_home_the_share_that_the_uplink_carries():
    shop = a_sited_service(a_client(rate=190, local=10, east=50), traffic=[a_flow("Outside", "web", "1G")])
    others = a_policy({"responseTime": "100ms"}), a_peer(cost=5), *racked(1, cpu="8")
    assert not planned(shop, *others, a_network("1G")).outcomes[0].burst()
    decision = planned(shop, *others, a_network("500M"))
    (tier,) = decision.outcomes[0].tiers
    assert (len(tier.active), tier.burst) == (2, {"east": 3})
    assert [each.bits for each in decision.network.loads] == pytest.approx([4e8, 4e8])


def test_a_share_that_the_uplinks_would_carry_only_if_it_were_larger_is_cut_down():
    shop = a_sited_service(a_client(rate=120, local=10, east=50), traffic=[a_flow("Outside", "web", "600M")])
    others = a_policy({"responseTime": "200ms"}), a_peer(cost=5), *racked(1, 1, cpu="8")
    (tier,) = planned(shop, *others, a_network("400M")).outcomes[0].tiers
    assert (len(tier.active), tier.burst) == (3, {})
    (outcome,) = planned(shop, *others, a_network("399M")).outcomes
    assert outcome.admitted and outcome.burst()


def test_an_observer_counts_the_traffic_bill_among_the_savings():
    objects = running(web=["a1"], app=["b1"], replicas=1, active=1)
    decision = planned(*objects, *racked(2, 1), a_network(price=0.01), move_cost=0.001)
    savings = reported(decision, "default", observing=True).savings
    assert (savings.current_cost, savings.current_traffic_cost, savings.hourly, savings.moves) == (
        2,
        1.8,
        1.8,
        1,
    )


def test_status_and_metrics_do_not_grow_with_the_cluster():
    shop = a_talker(a_flow("Outside", "web", "1200M"), tiers=[a_tier()], active=12)
    decision, metrics = planned(shop, *racked(12), a_network("2G")), Metrics()
    links = reported(decision, "default").traffic.busiest_links
    assert len(links) == 10 and links[0].model_dump(by_alias=True) == {
        "level": "example.com/rack",
        "name": "a",
        "direction": "In",
        "bitsPerSecond": 1.2e9,
        "limit": 2e9,
    }
    metrics.publish(decision, ())
    assert [
        line for line in metrics.exposition().decode().splitlines() if line.startswith("tierwise_link_peak_u")
    ] == [
        'tierwise_link_peak_utilization_ratio{level="example.com/rack"} 0.6',
        'tierwise_link_peak_utilization_ratio{level="Node"} 0.0',
    ]


@pytest.mark.parametrize(
    "apart",
    [
        {"rules": [{"type": "Spread", "tiers": ["web", "app"], "scope": "Zone", "minDomains": 2}]},
        {
            "tiers": [
                a_tier(
                    name,
                    "3",
                    labels={"app": name},
                    pod={"affinity": pod_affinity("podAntiAffinity", ZONE, app=name)},
                )
                for name in ("web", "app")
            ]
        },
    ],
    ids=["spread", "anti-affinity"],
)
def test_closeness_never_beats_a_rule_against_a_single_point_of_failure(apart):
    cluster = *racked(4, 4), a_network(price=1, weights={"traffic": 100})
    assert racks_of(planned(a_talker(), *cluster).outcomes[0]) in (["aa", "aa"], ["bb", "bb"])
    assert racks_of(planned(a_talker(**apart), *cluster).outcomes[0]) == ["ab", "ab"]


def test_a_bad_bandwidth_is_named_in_status_and_is_no_limit():
    decision = planned(a_talker(active=1), *(with_bandwidth(node, "fast") for node in racked(2)), a_network())
    ready = reported(decision, "default").conditions[0]
    assert decision.outcomes[0].admitted and ready.reason == "InvalidBandwidth" and "Node a1" in ready.message


@pytest.mark.parametrize(("cause", "admitted"), [(Cause.NODE_LOST, True), (Cause.REPACKING, False)])
def test_only_a_pod_that_has_to_leave_gets_a_successor_over_a_full_link(cause, admitted):
    mark = DepartureMark(cause=cause, replicas=2, to="b3" if cause is Cause.REPACKING else None)
    metadata = {"annotations": {names.DEPARTURE_ANNOTATION: mark.text()}}
    leaving = a_replica("leaving", "b2", "3", of="app", metadata=metadata)
    snapshot = snapshot_of(
        *running(a_flow(bandwidth="2G"), web=["a1", "a2"], app=["b1"]), leaving, *OVERFILLED
    )
    snapshot = with_transit(snapshot, ["b2"] * admitted)
    assert [len(role.transit.departing) for role in snapshot.roles()] == [0, 0, 1, 0]
    assert decide(snapshot, Engine(math.inf, 0, 1.0), keep_running=True).outcomes[0].admitted == admitted


def test_no_optional_tier_is_stopped_so_that_another_can_grow_over_an_overfilled_link():
    def shop(web, bandwidth):
        tiers = unit(maxPerNode=1), unit("app", optional=True)
        service = a_talker(a_flow("web", "Outside", "1M"), a_flow("app", "Outside", bandwidth), tiers=tiers)
        return with_spec(service, patterns=[{"active": {"web": web, "app": 1}}])

    others = *racked(2), a_network("1G")
    (outcome,) = Cluster(shop(1, "1M"), *others).decide(shop(2, "2G"), *others).outcomes
    assert serving(outcome) == [1, 1] and not outcome.admitted
