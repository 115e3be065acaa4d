import pytest

from tests.admitting import KEEPING_UP, Cluster, by_name, cores, fixed, having, refusals, serving, unit
from tests.builders import a_node, a_peer, a_pod, a_policy, a_resource, a_sized_service, a_tier, nodes
from tests.deciding import active_nodes, decision_on, outcome_of

EXTRA = unit("extra", optional=True)


def a_green_node(name, eco, cost):
    node = a_node(name, cost=cost)
    node["metadata"]["annotations"]["tierwise.dev/eco-efficiency"] = eco
    return node


def test_a_service_without_a_value_comes_first_and_then_the_greatest_net_value():
    services = fixed("big", 2, revenue=10), fixed("a", revenue=6), fixed("b", revenue=6), fixed("plain")
    decision = decision_on(*services, *cores(3))
    assert refusals(decision) == {"big": "NoRoom"} and decision.plan.net_value == 9


def test_a_newcomer_that_does_not_pay_is_refused_and_a_running_one_is_kept():
    poor = fixed("poor", 2, revenue=1.5, displaceable=True)
    assert refusals(decision_on(poor, *cores(2))) == {"poor": "Unprofitable"}
    cheap = a_resource("ClusterPlacement", "default", weights={"cost": 0.5})
    cluster = Cluster(poor, cheap, *cores(2))
    assert cluster.settle(poor, fixed("hopeless", 3), *cores(2))["poor"].admitted


def test_the_penalty_is_expected_of_the_requests_that_are_predicted_to_be_late():
    outcome = outcome_of(a_sized_service(value={"revenue": 50, "penalty": 100}), a_policy(), *nodes(3))
    assert outcome.gain == pytest.approx(50 - 100 * (1 - 0.995172), abs=1e-3)


@pytest.mark.parametrize(("weight", "node"), [(0, "cheap"), (0.4, "cheap"), (0.6, "green")])
def test_the_eco_weight_is_a_credit_for_an_efficient_node(weight, node):
    placement = a_resource("ClusterPlacement", "default", weights={"eco": weight})
    assert active_nodes(fixed("shop"), placement, a_node("cheap"), a_green_node("green", "1", 1.5)) == [node]


@pytest.mark.parametrize("text", ["1.5", "-1", "NaN", "good", "0_1"])
def test_a_bad_eco_efficiency_counts_as_none_and_is_reported(text):
    decision = decision_on(fixed("shop"), a_green_node("n1", text, 1))
    assert [fault.reason for fault in decision.snapshot.faults] == ["InvalidEcoEfficiency"]
    assert decision.problem.nodes[0].eco == 0 and decision.outcomes[0].admitted


def test_an_optional_tier_is_omitted_for_lack_of_room_and_comes_back_with_it():
    shop, cluster = fixed("shop", 2, unit(), EXTRA, revenue=100), Cluster()
    partial = cluster.settle(shop, *cores(3))["shop"]
    assert (partial.omitted, partial.gain) == (("extra",), 50)
    assert serving(cluster.settle(shop, *cores(4))["shop"]) == [2, 2]


def test_the_other_tiers_are_sized_anew_without_an_omitted_one():
    slow = a_tier("extra", "8", serviceRate=40, optional=True)
    service = a_sized_service(a_tier(serviceRate=60), slow)
    outcome = outcome_of(service, a_policy({"responseTime": "50ms"}), *nodes(3))
    assert serving(outcome) == [3, 0] and outcome.outlook.prediction.mean_response_time_s == pytest.approx(
        0.0375
    )


def test_one_tier_is_always_kept():
    service = fixed("shop", 1, unit(cpu="2", optional=True), unit("extra", cpu="2", optional=True))
    assert refusals(decision_on(service, *cores(2))) == {"shop": "NoRoom"}
    assert sum(serving(outcome_of(service, a_node("n1", "2")))) == 1


@pytest.mark.parametrize("keep_running", [True, False])
def test_a_running_tier_goes_neither_for_a_newcomer_nor_to_save_cost(keep_running):
    cluster = Cluster(fixed("shop", 1, unit(), EXTRA), *cores(2))
    objects = fixed("shop", 1, unit(), EXTRA, revenue=0.1), fixed("new"), *cores(2), *cluster.running
    outcomes = by_name(decision_on(*objects, keep_running=keep_running))
    assert serving(outcomes["shop"]) == [1, 1] and not outcomes["new"].admitted


def test_an_optional_tier_gives_way_to_its_own_required_tier_but_is_not_stopped_for_its_own_growth():
    def shop(demand, web=1, extra=1):
        return a_sized_service(unit(visits=web), EXTRA | {"visits": extra}, demand=demand)

    cluster = Cluster(shop(100), KEEPING_UP, *cores(2))
    stuck = cluster.settle(shop(100, extra=2), KEEPING_UP, *cores(2))["shop"]
    assert not stuck.admitted and serving(stuck) == [1, 1]
    assert serving(cluster.settle(shop(200), KEEPING_UP, *cores(2))["shop"]) == [2, 0]


def test_a_replica_is_charged_its_dominant_share_of_list_prices_whatever_else_happens_on_the_nodes():
    def cost(*objects):
        decision = decision_on(fixed("shop", 2, unit(pod={"nodeSelector": {"pool": "a"}})), *objects)
        return decision.cost_of(decision.outcomes[0])

    pool = [a_node(name, cost=price, labels={"pool": "a"}) for name, price in (("n1", 1), ("n2", 3))]
    cordoned = pool[1] | {
        "spec": {
            "unschedulable": True,
            "taints": [{"key": "node.kubernetes.io/unschedulable", "effect": "NoSchedule"}],
        }
    }
    assert cost(*pool) == cost(pool[0], cordoned, a_pod("stranger", "n1"), a_node("other", cost=99)) == 1


@pytest.mark.parametrize(("cap", "refused"), [(1, {}), (0.99, {"shop": "CostCapExceeded"})])
def test_a_service_over_its_cost_cap_is_refused(cap, refused):
    assert refusals(decision_on(fixed("shop", 3, maxHourlyCost=cap), a_node("n1", "3"))) == refused


def test_peer_prices_count_against_the_cap():
    shop, objects = fixed("shop", 2), (a_peer(cost=2), *cores(1))
    assert outcome_of(having(shop, maxHourlyCost=3), *objects).burst() == {"east": 1}
    assert not outcome_of(having(shop, maxHourlyCost=2.9), *objects).admitted
