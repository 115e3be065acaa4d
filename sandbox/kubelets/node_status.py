"""What a live kubelet says about its node."""

import math

from sandbox.client import Json
from sandbox.conditions import find_condition, next_condition, timestamp
from sandbox.nodes import KUBELET_SEEN, NodeSpec

CAPACITY = {"cpu": NodeSpec.cpu, "memory": NodeSpec.memory, "pods": "110", "ephemeral-storage": "100Gi"}
HEALTHY = {
    "MemoryPressure": (False, "KubeletHasSufficientMemory"),
    "DiskPressure": (False, "KubeletHasNoDiskPressure"),
    "PIDPressure": (False, "KubeletHasSufficientPID"),
    "Ready": (True, "KubeletReady"),
}
# The API server refuses these kinds of resize on a node that does not declare them.
FEATURES = ["InPlacePodLevelResourcesVerticalScaling", "InPlacePodVerticalScalingInitContainers"]
RENEWALS_PER_LEASE = 4


def healthy_node(node: Json, version: str, now: float) -> Json:
    """The node, Ready, with whatever its author left out filled in. Equal to `node` if nothing was amiss.

    It gets no address, so `kubectl logs` and `exec` fail without the API server dialling anything.
    """
    metadata, status = dict(node["metadata"]), node["status"]
    labels = {"kubernetes.io/hostname": metadata["name"][:63].rstrip("-."), "kubernetes.io/os": "linux"}
    labels["beta.kubernetes.io/os"] = (
        "linux"  # long deprecated, but kubelets set it and manifests select on it
    )
    labels = metadata["labels"] = {**labels, "kubernetes.io/arch": "amd64", **metadata.get("labels", {})}
    if "annotations" in metadata:
        metadata["annotations"] = {k: v for k, v in metadata["annotations"].items() if k != KUBELET_SEEN}
    capacity = {**CAPACITY, **status.get("allocatable", {}), **status.get("capacity", {})}
    others = [c for c in status.get("conditions", []) if c["type"] not in HEALTHY]
    info = {
        "kubeletVersion": version,
        "operatingSystem": labels["kubernetes.io/os"],
        "architecture": labels["kubernetes.io/arch"],
    }
    status = {
        **status,
        "capacity": capacity,
        "allocatable": {**capacity, **status.get("allocatable", {})},
        "conditions": others + [_condition(node, kind, now) for kind in HEALTHY],
        "nodeInfo": {**status.get("nodeInfo", {}), **info},
        "declaredFeatures": FEATURES,
    }
    return {**node, "metadata": metadata, "status": status}


def lease(node: Json, now: float, renew_seconds: float) -> Json:
    name = node["metadata"]["name"]
    owner = {"apiVersion": "v1", "kind": "Node", "name": name, "uid": node["metadata"]["uid"]}
    return {
        "metadata": {"name": name, "ownerReferences": [owner]},
        "spec": {
            "holderIdentity": name,
            "leaseDurationSeconds": math.ceil(RENEWALS_PER_LEASE * renew_seconds),
            "renewTime": timestamp(now, "microseconds"),
        },
    }


def _condition(node: Json, kind: str, now: float) -> Json:
    value, reason = HEALTHY[kind]
    old = find_condition(node, kind)
    if old and old["status"] == str(value):
        return old
    return next_condition(node, kind, value, now, reason=reason, lastHeartbeatTime=timestamp(now))
