"""A rollout of 3-CPU pods on nodes of 4 CPUs, each of which has an old pod."""

import pytest

from tests.builders import a_hard_quota, a_node, nodes
from tests.deciding import operators_decision
from tests.live import (
    a_live_budget,
    a_live_pod,
    active_role,
    an_unschedulable_pod,
    annotated,
    promoted,
    terminating,
    web,
)
from tierwise.api import names
from tierwise.controller.scaling import replica_count
from tierwise.snapshot.rollouts import has_two_revisions, is_rolling
from tierwise.snapshot.transit import Squeeze

PASSIVE = names.passive_name("shop", "web")
STANDBY = a_live_pod("standby", "spare", of=PASSIVE)
WITHHELD = Squeeze("no room", wants_cover=True, withheld=True)


def rollout(count=3, *, new_cpu="3", newcomer=True, status=None, spec=None):
    status = {"replicas": count + 1, "updatedReplicas": 1} | (status or {})
    return [
        *web(count, cpu=new_cpu, status=status, spec=spec),
        *nodes(count),
        *(a_live_pod(f"old{number}", f"n{number}", "3") for number in range(1, count + 1)),
        *([an_unschedulable_pod("new", new_cpu, revision="v2")] if newcomer else []),
    ]


def squeeze(*objects):
    return active_role(*objects).transit.squeeze


def with_standby(pod):
    labels = pod["metadata"]["labels"] | names.tier_labels("shop", "web", "passive")
    return [a_node("spare"), pod | {"metadata": pod["metadata"] | {"labels": labels}}]


def strategy(most):
    return {"strategy": {"rollingUpdate": {"maxUnavailable": most}}}


def test_a_replica_is_withheld_from_a_rollout_that_stands_still():
    assert squeeze(*rollout()) == WITHHELD
    tier, plan = next(operators_decision(*rollout()).placed_tiers())
    assert replica_count(tier.active, plan) == 2


@pytest.mark.parametrize(
    "cluster",
    [
        pytest.param(rollout(4), id="a quarter of four may stop anyway"),
        pytest.param(rollout(spec=strategy(1)), id="one may stop anyway"),
        pytest.param(rollout(spec={"paused": True}), id="paused"),
        pytest.param(rollout(newcomer=False), id="no pod waits"),
        pytest.param(rollout(status={"updatedReplicas": 4}), id="not rolling"),
        pytest.param([*rollout(), terminating(a_live_pod("going", "n1"))], id="room is coming"),
        pytest.param([*rollout(), a_live_pod("up", "n1", ready=False, revision="v2")], id="one is starting"),
    ],
)
def test_any_other_rollout_is_left_alone(cluster):
    assert squeeze(*cluster) is None


@pytest.mark.parametrize(
    ("cluster", "words"),
    [
        (rollout(spec=strategy(0)), "maxUnavailable: 0"),
        (rollout(spec=strategy("0%")), "maxUnavailable: 0"),
        (rollout(1), "its only pod"),
        (rollout(new_cpu="5"), "would not fit"),
        ([*rollout(), a_live_budget(0)], "PodDisruptionBudget web"),
    ],
)
def test_what_keeps_every_old_pod_running(cluster, words):
    found = squeeze(*cluster)
    assert words in found.hindrance and not found.withheld


def test_a_passive_pod_serves_before_the_only_pod_is_withheld():
    assert squeeze(*rollout(1), *with_standby(STANDBY)) == Squeeze("no room", wants_cover=True)
    assert not squeeze(*rollout(1), *with_standby(promoted(STANDBY, "Growing"))).withheld
    assert "its only pod" in squeeze(*rollout(1), *with_standby(promoted(STANDBY, "Refused"))).hindrance
    covered = squeeze(*rollout(1), *with_standby(promoted(STANDBY)))
    assert covered.withheld and covered.is_covered


def test_a_quota_squeezes_like_full_nodes():
    failure = {
        "type": "ReplicaFailure",
        "status": "True",
        "message": "pods is forbidden: exceeded quota: team",
    }
    found = squeeze(*rollout(newcomer=False, status={"conditions": [failure]}))
    assert found.withheld and found.why == "exceeded quota: team"


@pytest.mark.parametrize(("updated", "is_withheld"), [(1, True), (4, False)])
def test_the_status_keeps_a_replica_withheld_until_the_rollout_ends(updated, is_withheld):
    service, *rest = rollout(newcomer=False, status={"updatedReplicas": updated})
    found = squeeze(service | {"status": {"tiers": [{"name": "web", "withheld": 1}]}}, *rest)
    assert bool(found and found.withheld) == is_withheld


def test_a_change_that_the_controller_has_not_seen_counts_as_a_rollout():
    service, deployment = web(1)
    assert not is_rolling(active_role(service, deployment))
    deployment["metadata"]["generation"] = 2
    assert is_rolling(active_role(service, deployment))


def test_a_terminating_pod_is_no_second_revision():
    old, new = a_live_pod("old", "n1"), a_live_pod("new", "n2", revision="v2")
    assert has_two_revisions(active_role(*web(1), *nodes(2), old, new))
    assert not has_two_revisions(active_role(*web(1), *nodes(2), terminating(old), new))


def test_the_replica_comes_back_when_the_rollout_passes_its_deadline():
    stalled = {"type": "Progressing", "status": "False", "reason": "ProgressDeadlineExceeded"}
    service, *rest = rollout(newcomer=False, status={"conditions": [stalled]})
    assert squeeze(service | {"status": {"tiers": [{"name": "web", "withheld": 1}]}}, *rest) is None


def test_no_replica_is_withheld_again_for_a_rollout_that_has_passed_its_deadline():
    stalled = {"type": "Progressing", "status": "False", "reason": "ProgressDeadlineExceeded"}
    assert "deadline" in squeeze(*rollout(status={"conditions": [stalled]})).hindrance
    service, deployment, *rest = rollout()
    service["status"] = {"tiers": [{"name": "web", "stalledRevision": "2"}]}
    for revision, is_withheld in (("2", False), ("3", True)):
        current = annotated(deployment, {"deployment.kubernetes.io/revision": revision})
        assert squeeze(service, current, *rest).withheld == is_withheld


@pytest.mark.parametrize(
    ("cpu", "hard", "is_withheld"),
    [("3", "9", True), ("3100m", "9", False), ("3", "6", False), ("1", "6", False), ("1", "7", True)],
)
def test_nothing_is_withheld_for_pods_that_would_outgrow_the_quota(cpu, hard, is_withheld):
    failure = {"type": "ReplicaFailure", "status": "True", "message": "exceeded quota: team"}
    quota = a_hard_quota(requests_cpu=hard) | {
        "status": {"hard": {"requests.cpu": hard}, "used": {"requests.cpu": "9"}}
    }
    assert (
        squeeze(*rollout(new_cpu=cpu, newcomer=False, status={"conditions": [failure]}), quota).withheld
        == is_withheld
    )
