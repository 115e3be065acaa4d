import pytest

from tests.admitting import (
    KEEPING_UP,
    Cluster,
    a_placeholder,
    by_name,
    cores,
    elastic,
    fixed,
    having,
    held,
    refusals,
    serving,
    unit,
)
from tests.builders import ZONE, a_hard_quota, a_node, a_peer, a_resource
from tests.deciding import decision_on, outcome_of
from tierwise.decision import wording


def slots(outcome):
    return sorted(outcome.tiers[0].active + outcome.held[0].nodes)


def test_room_is_held_up_to_the_promised_quantile_and_only_the_present_demand_is_served():
    outcome = outcome_of(elastic(demand=250), KEEPING_UP, *cores(10))
    assert (serving(outcome), held(outcome)) == ([3], [5])
    assert outcome.promise.is_kept and outcome.promise.probability == pytest.approx(0.8, abs=1e-4)


@pytest.mark.parametrize(("tiers", "total"), [("Correlated", 16), ("Independent", 18)])
def test_independent_tiers_need_more_room_than_correlated_ones(tiers, total):
    service = elastic("shop", unit(), unit("app"), reservation={"tiers": tiers})
    assert decision_on(service, KEEPING_UP, *cores(20)).plan.node_cost == total


def test_quantiles_and_stored_history_take_the_place_of_the_range():
    quantiles = [{"percentile": 50, "requestsPerSecond": 200}, {"percentile": 90, "requestsPerSecond": 600}]
    stated = elastic(reservation={"range": None, "quantiles": quantiles})
    assert held(outcome_of(stated, KEEPING_UP, *cores(10))) == [4]

    service = elastic(reservation={"history": {"window": "168h"}})
    service["spec"]["demand"]["prometheus"] = {"query": "up"}
    assert held(outcome_of(service, KEEPING_UP, *cores(10))) == [8]  # 800 and a tenth of headroom
    service["status"] = {"demand": {"quantiles": quantiles}}
    assert held(outcome_of(service, KEEPING_UP, *cores(10))) == [5]


def test_given_patterns_are_held_and_served():
    service = elastic(patterns=[{"active": {"web": count}} for count in (9, 2, 5, 10)])
    outcome = outcome_of(service, KEEPING_UP, *cores(10))
    assert (serving(outcome), held(outcome)) == ([2], [7])


@pytest.mark.parametrize(("penalty", "weight", "room"), [(5, 1, 7), (20, 1, 9), (20, 0.25, 7)])
def test_a_penalty_pays_for_room_beyond_the_promise(penalty, weight, room):
    service = elastic(value={"revenue": 100, "penalty": penalty})
    placement = a_resource("ClusterPlacement", "default", weights={"penalty": weight})
    outcome = outcome_of(service, placement, KEEPING_UP, *cores(10))
    assert held(outcome) == [room]
    assert outcome.gain == pytest.approx(100 - weight * penalty * (9 - room) / 10, abs=1e-3)


def test_a_newcomer_whose_promise_cannot_be_held_is_refused():
    assert refusals(decision_on(elastic(), KEEPING_UP, *cores(7))) == {"shop": "NoRoom"}
    refusal = outcome_of(elastic("shop", unit(maxReplicas=6)), KEEPING_UP, *cores(10)).refusal
    assert refusal.reason == "TargetUnreachable" and "the best reachable is 60%" in refusal.message


def test_growing_demand_takes_the_held_slots_without_a_search():
    cluster = Cluster()
    before = cluster.settle(elastic(), KEEPING_UP, *cores(12))["shop"]
    grown = cluster.decide(elastic(demand=550), KEEPING_UP, *cores(12))
    (after,) = grown.outcomes
    assert (serving(after), held(after), slots(after)) == ([6], [2], slots(before))
    assert set(before.tiers[0].active) <= set(after.tiers[0].active) and not grown.searched


def test_a_newcomer_never_gets_held_room():
    shop = elastic(value={"revenue": 100, "penalty": 20})
    cluster = Cluster(shop, KEEPING_UP, *cores(10))
    outcomes = cluster.settle(shop, fixed("new"), KEEPING_UP, *cores(10))
    assert held(outcomes["shop"]) == [9] and not outcomes["new"].admitted


def test_a_running_service_keeps_what_it_can_get_before_any_newcomer_and_later_regains_the_rest():
    cluster = Cluster(elastic(), KEEPING_UP, *cores(8))
    (own,) = cluster.decision.outcomes[0].tiers[0].active
    left = [a_node(own, "1"), *[each for each in cores(8) if each["metadata"]["name"] != own][:3]]
    outcomes = cluster.settle(elastic(), fixed("new"), KEEPING_UP, *left, a_node("spare", "2"))
    shop = outcomes["shop"]
    assert shop.admitted and held(shop) == [5] and not outcomes["new"].admitted
    assert "60%, not the promised 80%" in wording.holding(shop)
    assert cluster.settle(elastic(), KEEPING_UP, *cores(8), a_node("spare", "2"))["shop"].promise.is_kept


def test_spare_room_goes_to_the_replicas_of_a_running_service_before_further_room_is_held():
    cluster = Cluster(elastic(promise=20), fixed("other"), KEEPING_UP, *cores(5))
    outcomes = cluster.settle(elastic(promise=40), fixed("other", 2), KEEPING_UP, *cores(5))
    assert outcomes["other"].admitted and held(outcomes["shop"]) == [2]


def test_a_running_service_holds_the_most_that_its_replica_cap_allows():
    cluster = Cluster(elastic(), KEEPING_UP, *cores(10))
    shop = cluster.settle(elastic("shop", unit(maxReplicas=6)), KEEPING_UP, *cores(10))["shop"]
    assert held(shop) == [5] and "maxReplicas" in shop.promise.shortfall


def test_a_smaller_promise_drops_placeholders_and_no_pod():
    cluster = Cluster()
    before = cluster.settle(elastic(demand=250), KEEPING_UP, *cores(8))["shop"]
    outcomes = cluster.settle(elastic(demand=250, promise=40), fixed("new", 4), KEEPING_UP, *cores(8))
    assert (
        outcomes["shop"].tiers == before.tiers and held(outcomes["shop"]) == [1] and outcomes["new"].admitted
    )


def test_local_slots_serve_before_those_on_peers():
    outcome = outcome_of(elastic(demand=250), KEEPING_UP, a_peer(), *cores(4))
    assert (outcome.burst(), len(outcome.held[0].nodes), outcome.held[0].peers) == ({}, 1, {"east": 4})


def test_the_serving_replicas_keep_a_spread_rule_by_themselves():
    rules = [{"type": "Spread", "tiers": ["web"], "scope": "Zone", "minDomains": 2}]
    zones = a_node("a", "7", labels={ZONE: "one"}), a_node("z", "1", labels={ZONE: "two"})
    assert outcome_of(elastic(rules=rules), KEEPING_UP, *zones).tiers[0].active == ("a", "z")


@pytest.mark.parametrize(
    ("placeholder", "node"),
    [
        (a_placeholder("held", "dear"), "dear"),
        (a_placeholder("held", "dear", cpu="500m"), "cheap"),
        (a_placeholder("held", "dear", cpu="2", owner="Job"), "cheap"),
    ],
)
def test_only_its_own_placeholder_of_a_replicas_size_counts_as_held(placeholder, node):
    nodes = a_node("cheap", "2"), a_node("dear", "2", cost=9)
    decision = decision_on(elastic(promise=20), KEEPING_UP, placeholder, *nodes, keep_running=True)
    assert decision.outcomes[0].held[0].nodes == (node,)


def test_held_room_is_given_up_on_a_node_that_takes_no_new_pod():
    nodes = a_node("open", "2"), a_node("closed", unschedulable=True)
    outcome = outcome_of(
        elastic(promise=20), KEEPING_UP, a_placeholder("held", "closed"), *nodes, keep_running=True
    )
    assert outcome.held[0].nodes == ("open",)


def test_a_placeholder_takes_quota_once_and_does_not_make_its_node_free():
    objects = KEEPING_UP, a_hard_quota(requests_cpu="8"), *cores(10)
    cluster = Cluster()
    assert cluster.settle(elastic(), *objects)["shop"].promise.is_kept
    assert cluster.decision.plan.node_cost == 8
    assert not cluster.settle(elastic(promise=90), *objects)["shop"].promise.is_kept


def test_a_faulty_service_keeps_its_held_room():
    cluster = Cluster(elastic(), KEEPING_UP, *cores(8))
    broken = having(elastic("shop", unit(cpu="2")), policyRef={"name": "gone"})
    decision = cluster.decide(broken, fixed("new"), *cores(8))
    assert refusals(decision) == {"shop": "PolicyNotFound", "new": "NoRoom"}
    assert held(by_name(decision)["shop"]) == [7]
