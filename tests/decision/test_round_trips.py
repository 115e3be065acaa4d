import math

import pytest

from tests.admitting import Cluster, cores, fixed, having, serving
from tests.builders import a_peer, a_policy, a_sized_service, a_tier, nodes
from tests.deciding import decision_on, outcome_of
from tierwise.decision import wording

# Three replicas answer 95% within ln(20) / (60 - 100 / 3) s, which is 112 ms, and four within 86 ms.
SHOP = a_sized_service(), a_policy()


def test_the_prediction_counts_the_round_trips_of_the_planned_bursts():
    outcome = outcome_of(*SHOP, a_peer(roundTripTime="50ms"), *nodes(2))
    prediction = outcome.outlook.prediction
    assert (serving(outcome), outcome.detour_s) == ([3], 0.05)
    assert prediction.mean_response_time_s == pytest.approx(0.0375 + 0.05)
    assert prediction.within_target == pytest.approx(1 - math.exp(-0.15 / 0.0375))
    assert outcome.outlook.percentile_s == pytest.approx(math.log(20) * 0.0375 + 0.05)


def test_a_larger_pattern_is_taken_only_when_a_burst_needs_its_slack():
    peer, rich = a_peer(roundTripTime="100ms"), having(SHOP[0], value={"revenue": 100, "penalty": 1e4})
    assert serving(outcome_of(rich, SHOP[1], peer, *nodes(4))) == [3]
    outcome = outcome_of(*SHOP, peer, *nodes(2))
    assert serving(outcome) == [4] and outcome.outlook.prediction.meets_target


def test_a_peer_that_is_too_far_for_any_size_is_not_used_unless_there_is_no_target():
    peer = a_peer(roundTripTime="160ms")
    assert not outcome_of(*SHOP, peer, *nodes(2)).admitted
    assert outcome_of(fixed("shop", 3), peer, *cores(2)).burst() == {"east": 1}


def test_a_service_that_grew_to_burst_shrinks_again_at_home():
    peer = a_peer(roundTripTime="100ms")
    cluster = Cluster(*SHOP, peer, *nodes(2))
    outcome = cluster.settle(*SHOP, peer, *nodes(4))["shop"]
    assert serving(outcome) == [3] and not outcome.burst()


@pytest.mark.parametrize("abroad", [1, 2])
def test_a_service_on_a_far_peer_gets_and_keeps_the_size_that_has_time_for_it(abroad):
    running = Cluster(*SHOP, a_peer(), *nodes(2)).running
    there = {"east": {"replicas": abroad, "running": abroad, "ready": abroad}}
    shop = SHOP[0] | {"status": {"tiers": [{"name": "web", "peers": there}]}}
    peer = a_peer(roundTripTime="100ms", kubeconfigSecretRef={"name": "east"})
    decision = decision_on(shop, SHOP[1], peer, *nodes(2), *running, keep_running=True)
    assert decision.problem.services[0].tiers[0].outposts["east"].running == abroad
    assert wording.placement(decision.outcomes[0]) == "web: 2 active on n1, n2 and 2 on peer east"
    assert decision.outcomes[0].outlook.prediction.meets_target


def test_a_refusal_says_why_a_peer_is_ruled_out():
    refusal = outcome_of(fixed("shop", 3), a_peer(namespaces=["other"]), *cores(2)).refusal
    assert "peer east is ruled out for web: its spec.namespaces does not list default" in refusal.message


def test_pods_that_start_as_planned_need_no_search_beside_a_burst_and_a_refusal():
    objects = fixed("shop", 3), fixed("huge", 1, a_tier(cpu="99")), a_peer(), *cores(2)
    running, first = Cluster(*objects).running, decision_on(*objects, keep_running=True)
    started = decision_on(*objects, *running, keep_running=True, previous=first)
    assert not started.searched
    assert decision_on(*objects, *running[:-1], keep_running=True, previous=started).searched


def test_overhead_takes_more_replicas_and_an_unreachable_target_names_the_peak():
    def outcome(demand, **fields):
        service = a_sized_service(a_tier(serviceRate=60, overheadPercent=10), demand=demand) | fields
        service["spec"]["demand"] |= {"prometheus": {"query": "up"}}
        return outcome_of(service, a_policy(), *nodes(9))

    assert serving(outcome(105)) == [4]  # 54 - 105 / 2, 48 - 105 / 3 and 42 - 105 / 4 against ln(20) / 0.2
    assert "the overhead of web, whose capacity peaks at 5 replicas" in outcome(200).refusal.message
    measured = outcome(1, status={"demand": {"requestsPerSecond": 200}})
    assert serving(measured) == [5] and measured.sizing.capped
