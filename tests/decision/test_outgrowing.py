"""What a refused service's Deployment is scaled to."""

import pytest

from tests.builders import a_deployment, a_policy, a_replica, a_sized_service, an_adopted_tier, nodes
from tests.deciding import operators_decision
from tierwise.controller.workloads import recovery_writes


def scaled_to(service, replicas, *objects):
    cluster = a_deployment(replicas=replicas), a_replica("web-1", "n1"), *nodes(5), *objects
    (outcome,) = operators_decision(service, *cluster).outcomes
    assert not outcome.admitted
    return [write.body["spec"]["replicas"] for write in recovery_writes(outcome)], outcome


@pytest.mark.parametrize(("replicas", "placed", "count"), [(1, 1, 5), (30, 1, 5), (5, 5, 10)])
def test_a_measured_demand_that_outgrows_the_cluster_at_most_doubles_what_runs(replicas, placed, count):
    service = a_sized_service(an_adopted_tier(serviceRate=60)) | {
        "status": {"demand": {"requestsPerSecond": 400}}
    }
    service["spec"]["demand"] = {"prometheus": {"query": "up"}}
    counts, outcome = scaled_to(
        service, replicas, a_policy(), *(a_replica(f"web-{n + 1}", "n1") for n in range(placed))
    )
    assert counts == [count] and outcome.refusal.reason == "NoRoom"


def test_a_stated_demand_that_does_not_fit_changes_nothing():
    assert scaled_to(a_sized_service(an_adopted_tier(serviceRate=60), demand=400), 1, a_policy())[0] == []


def test_a_replica_that_was_withheld_for_a_rollout_is_given_back():
    status = {"tiers": [{"name": "web", "active": ["n1", "n2", "n3"], "withheld": 1}]}
    assert scaled_to(a_sized_service(an_adopted_tier(serviceRate=60)) | {"status": status}, 2)[0] == [3]


def test_a_suspended_service_is_not_even_given_back_a_replica():
    service = a_sized_service(an_adopted_tier(serviceRate=60))
    service["spec"]["suspend"] = True
    service["status"] = {"tiers": [{"name": "web", "active": ["n1", "n2", "n3"], "withheld": 1}]}
    assert scaled_to(service, 2)[0] == []
