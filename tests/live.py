"""Objects as a running cluster has them, with their status and our marks."""

import json

from tests.builders import a_budget, a_deployment, a_replica, a_service, an_adopted_tier
from tests.deciding import item_of, snapshot_of
from tierwise.snapshot.underway import with_transit

DEPARTURE = "tierwise.dev/departure"
PROMOTION = "tierwise.dev/promotion"
DO_NOT_MOVE = "tierwise.dev/do-not-move"
RETIRING = {"key": "karpenter.sh/disrupted", "effect": "NoSchedule"}
GONE = "2026-01-01T00:00:00Z"


def annotated(raw, annotations):
    metadata = raw["metadata"]
    return raw | {"metadata": metadata | {"annotations": metadata.get("annotations", {}) | annotations}}


def a_live_pod(name, node, cpu="100m", *, ready=True, **fields):
    pod = a_replica(name, node, cpu, **fields)
    pod["status"]["conditions"] = [{"type": "Ready", "status": str(ready)}]
    return pod


def an_unschedulable_pod(name, cpu="100m", **fields):
    pod = a_replica(name, None, cpu, phase="Pending", **fields)
    refusal = {"type": "PodScheduled", "status": "False", "reason": "Unschedulable", "message": "no room"}
    pod["status"]["conditions"] = [refusal]
    return pod


def terminating(pod):
    return pod | {"metadata": pod["metadata"] | {"deletionTimestamp": GONE}}


def departing(pod, cause, replicas, **fields):
    return annotated(pod, {DEPARTURE: json.dumps({"cause": cause, "replicas": replicas, **fields})})


def promoted(pod, stage="Serving"):
    return annotated(pod, {PROMOTION: json.dumps({"stage": stage, "standby": {}})})


def a_live_budget(allowed, pods=2, **spec):
    return a_budget(status={"disruptionsAllowed": allowed, "expectedPods": pods}, **spec)


def a_live_deployment(replicas, cpu="100m", *, name="web", status=None, spec=None, **pod):
    deployment = a_deployment(name, replicas, cpu, **pod)
    return deployment | {"spec": deployment["spec"] | (spec or {}), "status": status or {}}


def web(active, replicas=None, cpu="100m", *, passive=0, **deployment):
    """A service and its adopted Deployment, which has the planned count unless `replicas` is given."""
    return [
        a_service(an_adopted_tier(), active=active, passive=passive),
        a_live_deployment(active if replicas is None else replicas, cpu, **deployment),
    ]


def model_of(raw):
    item = item_of(raw)
    assert item.model, item.faults
    return item.model


def active_role(*objects, silent=()):
    service = with_transit(snapshot_of(*objects), silent).services[0]
    assert not service.faults
    return service.tiers[0].active
