"""Quotas from objects to a plan. The arithmetic is held to a real API server in the integration tests."""

from dataclasses import replace

import pytest

from tests.builders import (
    ZONE,
    a_container,
    a_deployment,
    a_peer,
    a_pod,
    a_replica,
    a_service,
    a_tier,
    an_adopted_tier,
    an_object,
    nodes,
    pod_affinity,
)
from tests.deciding import decision_on, snapshot_of
from tests.placement.builders import checked
from tierwise.decision.quotas import quota_limits, quota_shortage

ADOPTED = a_service(an_adopted_tier(), active=3), a_deployment(cpu="1")
CAPPED = a_tier(pod={"containers": [a_container("1", limits={"cpu": "1"})]})


def a_quota(hard, name="team", *, namespace=None, used=None, **spec):
    status = {"status": {"hard": hard, "used": used}} if used else {}
    return an_object("v1", "ResourceQuota", name, namespace=namespace, spec={"hard": hard, **spec}, **status)


def priority(operator, *values):
    requirement = {"scopeName": "PriorityClass", "operator": operator, "values": list(values)}
    return {"scopeSelector": {"matchExpressions": [requirement]}}


def limits(*objects, replicas=()):
    return quota_limits(snapshot_of(*objects), replicas)


def cpu_left(*objects, replicas=()):
    (quota,) = limits(a_quota({"cpu": "10"}), *ADOPTED, *objects, replicas=replicas)
    return quota.room["cpu"]


def planned(*objects, replicas=()):
    decision = decision_on(*nodes(4), *objects, keep_running=True)
    return checked(replace(decision.problem, quotas=quota_limits(decision.snapshot, replicas))).services[0]


def shortage(*objects):
    snapshot = snapshot_of(*objects)
    return quota_shortage(snapshot.objects, next(snapshot.roles()))


def test_a_quota_on_limits_leaves_one_replica_local_and_bursts_the_other():
    quota = a_quota({"requests.cpu": "4", "limits.cpu": "1"})
    (web,) = planned(quota, a_service(CAPPED, active=2), a_peer()).tiers
    assert (len(web.active), web.burst) == (1, {"east": 1})


def test_without_a_peer_the_refusal_names_the_quota_and_the_resource():
    plan = planned(a_quota({"requests.cpu": "4", "limits.cpu": "1"}), a_service(CAPPED, active=2))
    assert "quota default/team is short of limits.cpu," in plan.reason


@pytest.mark.parametrize(("cpu", "admitted"), [("2100m", True), ("2099m", False)])
def test_a_passive_pod_counts_at_its_standby_size(cpu, admitted):
    service = a_service(a_tier(cpu="1", standbyRequests={"cpu": "100m"}), active=2, passive=1)
    assert planned(a_quota({"cpu": cpu}), service).admitted is admitted


def test_every_quota_of_the_namespace_binds_and_no_other():
    quotas = a_quota({"pods": 3}, "b"), a_quota({"cpu": 1, "services": 0}, "a"), a_quota({"services": 0}, "c")
    found = limits(*quotas, a_quota({"pods": 0}, namespace="other"), a_service())
    assert [(each.name, each.room) for each in found] == [
        ("default/a", {"cpu": 1000}),
        ("default/b", {"pods": 3}),
    ]


def test_replicas_and_those_to_be_are_left_to_the_plan():
    pods = a_replica("a", "n1", "1"), a_replica("b", None, "1", phase="Pending")
    assert cpu_left(*pods, replicas=["a", "b"]) == cpu_left() == 10_000


def test_strangers_and_surge_pods_take_room_whether_or_not_they_have_a_node():
    pods = a_replica("a", "n1", "1"), a_replica("surge", "n1", "1", revision="v2"), a_pod("job", None, "2")
    assert cpu_left(*pods, replicas=["a"]) == 7000


@pytest.mark.parametrize(("cpu", "left"), [("3", 8000), ("500m", 10_000)])
def test_a_replica_takes_room_for_what_it_has_beyond_its_role(cpu, left):
    assert cpu_left(a_replica("a", "n1", cpu), replicas=["a"]) == left


@pytest.mark.parametrize(
    ("deleted", "left"), [("2999-01-01T00:00:00Z", 9000), ("2001-01-01T00:00:00Z", 10_000), ("soon", 9000)]
)
def test_a_terminating_pod_counts_until_it_is_overdue(deleted, left):
    metadata = {"deletionTimestamp": deleted, "deletionGracePeriodSeconds": 30}
    assert cpu_left(a_replica("a", "n1", "1", metadata=metadata)) == left


@pytest.mark.parametrize("replicas", [[], ["a"]])
def test_the_pods_of_a_faulty_service_count_once_and_as_they_are(replicas):
    faulty = a_service(an_adopted_tier("old"), name="faulty")
    faulty["spec"] = {
        "tiers": [an_adopted_tier("old", serviceRate=1)],
        "policyRef": {"name": "gone"},
        "demand": {"requestsPerSecond": 1},
    }
    objects = faulty, a_deployment("old", cpu="9"), a_replica("a", "n1", "2", of="old")
    assert snapshot_of(*objects).services[0].tiers
    (quota,) = limits(a_quota({"cpu": "10"}), *ADOPTED, *objects, replicas=replicas)
    assert quota.room == {"cpu": 8000} and {group.service for group in quota.usage} == {"default/shop"}


def test_running_replicas_stay_under_a_quota_that_was_lowered():
    pods = [a_replica(node, node, "1") for node in ("n1", "n2", "n3")]
    assert planned(a_quota({"cpu": "1"}), *ADOPTED, *pods, replicas=["n1", "n2", "n3"]).admitted


def test_the_status_does_not_change_the_limits():
    assert (
        limits(a_quota({"cpu": 4}, used={"cpu": 3}), *ADOPTED) == limits(a_quota({"cpu": 4}), *ADOPTED) != ()
    )


@pytest.mark.parametrize(
    ("scope", "inside", "outside"),
    [
        ({"scopes": ["BestEffort"]}, {"containers": [a_container(None)]}, {}),
        ({"scopes": ["NotTerminating"]}, {}, {"activeDeadlineSeconds": 5}),
        (priority("In", "high"), {"priorityClassName": "high"}, {"priorityClassName": "low"}),
        (priority("NotIn", "high"), {}, {"priorityClassName": "high"}),
        ({"scopes": ["NotBestEffort"], **priority("Exists")}, {"priorityClassName": "high"}, {}),
    ],
)
def test_a_scope_decides_which_tiers_are_under_the_quota(scope, inside, outside):
    service = a_service(a_tier("inside", pod=inside), a_tier("outside", pod=outside))
    (quota,) = limits(a_quota({"pods": 1}, **scope), service)
    assert {group.tier for group in quota.usage} == {"inside"}


def test_affinity_within_the_namespace_is_outside_the_scope_for_other_namespaces():
    service = a_service(a_tier(pod={"affinity": pod_affinity("podAffinity", ZONE, app="db")}))
    assert limits(a_quota({"pods": 0}, scopes=["CrossNamespacePodAffinity"]), service) == ()


def test_a_default_priority_class_is_learnt_from_a_live_pod():
    quota = a_quota({"pods": 1}, **priority("In", "usual"))
    assert limits(quota, *ADOPTED) == ()
    assert limits(quota, *ADOPTED, a_replica("a", "n1", priorityClassName="usual"), replicas=["a"])[
        0
    ].room == {"pods": 1}


@pytest.mark.parametrize(
    ("quota", "field"),
    [(a_quota({"cpu": "1GB"}), "spec.hard.cpu"), (a_quota({"pods": 1}, scopes=["Best"]), "spec.scopes[0]")],
)
def test_a_mistake_in_a_quota_is_a_fault_that_names_the_field(quota, field):
    (fault,) = snapshot_of(quota).faults
    assert "ResourceQuota default/team" in str(fault) and field in str(fault)


def test_a_shortage_says_what_is_left_and_what_a_pod_needs():
    objects = *ADOPTED, a_replica("a", "n1", "1")
    assert shortage(*objects) is shortage(a_quota({"requests.cpu": "2"}), *objects) is None
    assert shortage(a_quota({"requests.cpu": "1500m", "pods": 2}), *objects) == (
        "quota default/team has 500m of requests.cpu left, and a pod needs 1"
    )


def test_a_shortage_heeds_a_status_that_is_ahead_of_the_pods_or_behind_them():
    assert shortage(a_quota({"pods": 1}, used={"pods": 1}), *ADOPTED)
    assert shortage(a_quota({"pods": 1}, used={"pods": 0}), *ADOPTED, a_pod("job", None))


def test_a_missing_limit_is_a_shortage_unless_live_pods_are_given_one():
    quota, filled = a_quota({"limits.cpu": 9}), [a_container("1", limits={"cpu": "1"})]
    assert shortage(quota, *ADOPTED) == "quota default/team requires every container to set limits.cpu"
    assert shortage(quota, *ADOPTED, a_replica("a", "n1", containers=filled)) is None
