"""Link limits, for services that have replicas on peers or would have."""

import math

import pytest

from tests.admitting import by_name
from tests.builders import a_deployment, a_peer, a_policy, a_replica, a_tier, an_adopted_tier
from tests.clients.builders import a_client, a_sited_service
from tests.federation.test_planning import connected, snapshot_with
from tests.traffic.builders import a_flow, a_network, a_talker, planned, racked, running, with_spec
from tierwise.decision.engine import Engine
from tierwise.decision.pipeline import decide
from tierwise.snapshot.outposts import OutpostView, TierKey
from tierwise.snapshot.peers import PeerView

FLOOD = a_flow(bandwidth="2G")
FULL = *racked(2, 1), a_network("500M")


def with_one_abroad(app=("b1",), replicas=1, active=2):
    """By its status, `app` has one replica on b1 and one for the peer."""
    shop, *others = running(FLOOD, web=["a1", "a2"], app=app)
    tiers = [{"name": "web", "active": ["a1", "a2"]}, {"name": "app", "active": ["b1"], "burst": {"east": 1}}]
    shop = with_spec(shop, patterns=[{"active": {"web": 2, "app": active}}]) | {"status": {"tiers": tiers}}
    others = (each for each in others if each["metadata"]["name"] != "app")
    return shop, a_deployment("app", replicas, "3"), *others


def places(decision):
    (outcome,) = decision.outcomes
    return outcome.admitted, outcome.tiers[1].active, outcome.tiers[1].burst


@pytest.mark.parametrize(("uplink", "admitted"), [("2G", True), ("1G", False)])
def test_a_newcomer_does_not_burst_over_the_uplink_of_pods_that_run(uplink, admitted):
    batch = a_talker(a_flow("shop/web", "batch", "2G"), name="batch", tiers=[a_tier("batch", "3")])
    shop = running(web=["a1"], app=["a2"], replicas=1, active=1)
    decision = planned(*shop, batch, *racked(2), a_network(uplink), a_peer(), keep_running=True)
    outcomes = by_name(decision)
    assert outcomes["shop"].admitted and not decision.network.overloaded
    assert (outcomes["batch"].admitted, bool(outcomes["batch"].traffic.lacking)) == (admitted, not admitted)


@pytest.mark.parametrize("replicas", [1, 2], ids=["marked from the start", "marked later"])
@pytest.mark.parametrize("app", [["b1"], []], ids=["whole", "one lost"])
@pytest.mark.parametrize("active", [2, 3], ids=["steady", "growing"])
def test_an_overfilled_link_takes_no_mark_away_and_allows_no_further_one(app, replicas, active):
    decision = planned(*with_one_abroad(app, replicas, active), *FULL, a_peer(), keep_running=True)
    assert places(decision) == (active == 2, ("b1",), {"east": 1})


@pytest.mark.parametrize(
    ("peer", "found"), [(a_peer(), (("b1",), {"east": 1})), (a_peer(cpu="1"), (("b1", "b2"), {}))]
)
def test_a_mark_comes_home_over_an_overfilled_link_only_if_the_peer_no_longer_takes_it(peer, found):
    decision = planned(*with_one_abroad(), *racked(2, 2), a_network("500M"), peer, keep_running=True)
    assert places(decision) == (True, *found)


@pytest.mark.parametrize("there", [1, 0], ids=["running there", "lost there"])
@pytest.mark.parametrize("app", [["b1"], []], ids=["running here", "lost here"])
def test_an_overfilled_link_holds_up_no_successor_of_a_tier_that_is_on_a_peer(app, there):
    east = PeerView(outposts={TierKey("default", "shop", "app"): OutpostView(1, there, there, True)})
    snapshot = snapshot_with(*with_one_abroad(app), *FULL, connected(), east=east)
    decision = decide(snapshot, Engine(math.inf, 0, 1.0), keep_running=True)
    assert places(decision) == (True, ("b1",), {"east": 1})


def test_a_successor_bursts_over_an_overfilled_link_if_no_node_has_room():
    decision = planned(*running(FLOOD, web=["a1", "a2"], app=["b1"]), *FULL, a_peer(), keep_running=True)
    assert places(decision) == (True, ("b1",), {"east": 1})


@pytest.mark.parametrize("pods", [2, 1], ids=["whole", "one lost"])
def test_a_service_with_clients_keeps_its_local_share_on_an_overfilled_link_and_gets_no_more(pods):
    shop = a_sited_service(
        a_client(rate=190, local=10, east=50),
        tiers=[an_adopted_tier("web", serviceRate=60, maxPerNode=16)],
        traffic=[a_flow("Outside", "web", "1G")],
    )
    status = {"tiers": [{"name": "web", "active": ["a1", "a1"], "burst": {"east": 3}}]}
    web = a_deployment("web", 2, "1"), *(a_replica(f"web-{n}", "a1", "1", of="web") for n in range(pods))
    others = a_policy({"responseTime": "100ms"}), a_peer(cost=5), *racked(1, cpu="8"), a_network("100M")
    (outcome,) = planned(shop | {"status": status}, *web, *others, keep_running=True).outcomes
    assert outcome.admitted and (outcome.tiers[0].active, outcome.tiers[0].burst) == (
        ("a1", "a1"),
        {"east": 3},
    )
