"""Held room and displaceable services give up no more than they must."""

from tests.admitting import KEEPING_UP, Cluster, by_name, cores, elastic, fixed, held, refusals, serving, unit
from tests.builders import a_node, a_peer
from tests.federation.test_planning import connected, snapshot_with
from tierwise.decision.engine import Engine
from tierwise.decision.pipeline import decide
from tierwise.decision.yielding import yielding_pods
from tierwise.snapshot.peers import PeerView

BATCH = fixed("batch", 2, revenue=10, displaceable=True)
ROOTED = fixed("shop", 1, unit(burst="Never"), revenue=11)


def test_room_beyond_the_promise_yields_to_growth_and_promised_room_does_not():
    shop, rest = elastic(promise=30, value={"revenue": 10, "penalty": 1}), (KEEPING_UP, *cores(1, "11"))
    cluster = Cluster(fixed("other"), *rest)
    assert held(cluster.settle(shop, fixed("other"), *rest)["shop"]) == [9]
    outcomes = cluster.settle(shop, fixed("other", 2), *rest)
    assert (held(outcomes["shop"]), serving(outcomes["other"])) == ([8], [2])
    outcomes = cluster.settle(shop, fixed("other", 9), *rest)
    assert outcomes["shop"].promise.is_kept and not outcomes["other"].admitted
    assert "room that other services hold" in outcomes["other"].refusal.message


def test_promised_room_yields_to_the_successor_of_a_lost_replica():
    services, nodes = (
        (elastic(promise=50), fixed("other", 2), KEEPING_UP),
        (a_node("n1", "6"), a_node("n2", "1")),
    )
    cluster = Cluster(services[0], KEEPING_UP, *nodes)
    before = cluster.settle(*services, *nodes)["shop"]
    cluster.running = [each for each in cluster.running if each["spec"].get("nodeName") != "n2"]
    outcomes = cluster.settle(*services, nodes[0])
    assert serving(outcomes["other"]) == [2] and outcomes["shop"].tiers == before.tiers
    assert held(outcomes["shop"]) == [3] and not outcomes["shop"].promise.is_kept


def test_a_willing_service_gives_up_held_room_before_any_pod():
    batch, rest = (
        elastic("batch", most=500, value={"revenue": 10, "displaceable": True}),
        (KEEPING_UP, *cores(4)),
    )
    cluster = Cluster(batch, *rest)
    before = cluster.decision.outcomes[0]
    outcomes = cluster.settle(batch, ROOTED, *rest)
    assert outcomes["shop"].admitted and outcomes["batch"].tiers == before.tiers
    assert held(outcomes["batch"]) == [2]


def test_a_willing_service_keeps_the_pods_that_are_not_in_the_way_if_a_peer_starts_the_rest():
    running = Cluster(BATCH, *cores(2)).running
    snapshot = snapshot_with(BATCH, ROOTED, connected(), *cores(2), *running, east=PeerView())
    decision = decide(snapshot, Engine(), keep_running=True)
    batch = by_name(decision)["batch"]
    assert not refusals(decision) and (len(batch.tiers[0].active), batch.burst()) == (1, {"east": 1})
    assert len(yielding_pods(decision)) == 1


def test_a_mark_on_a_peer_frees_no_room_so_the_willing_service_stops():
    decision = Cluster(BATCH, *cores(2)).decide(BATCH, ROOTED, a_peer(), *cores(2))
    assert refusals(decision) == {"batch": "Displaced"}


def test_a_claimant_need_only_be_worth_more_than_the_tier_that_it_takes():
    batch = fixed("batch", 1, unit(), unit("extra", optional=True), revenue=10, displaceable=True)
    cluster = Cluster(batch, *cores(2))
    assert not cluster.settle(batch, fixed("shop", revenue=4), *cores(2))["shop"].admitted
    outcomes = cluster.settle(batch, fixed("shop", revenue=8), *cores(2))
    assert outcomes["shop"].admitted and outcomes["batch"].omitted == ("extra",)
