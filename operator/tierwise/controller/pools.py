"""Backup pools. Each is a placeholder pod that holds a node's room for the promotion of one passive pod."""

from collections.abc import Iterator
from dataclasses import replace

from tierwise.api import kinds, names
from tierwise.api.model import Json
from tierwise.api.pods import Pod
from tierwise.api.units import Amounts, format_amounts
from tierwise.controller import writes
from tierwise.controller.pinning import pinned_affinity
from tierwise.controller.settings import Settings
from tierwise.controller.writes import Write
from tierwise.decision.outcome import Decision
from tierwise.kube.client import STRATEGIC_PATCH
from tierwise.snapshot import pod_state
from tierwise.snapshot.objects import Item

_CONTAINER = "reserve"

# No ordinary pod may preempt a placeholder, and a placeholder must never preempt anything.
PRIORITY_CLASS = {
    "metadata": {"name": names.RESERVE_PRIORITY_CLASS, "labels": names.MANAGED_BY},
    "value": 1_000_000_000,
    "preemptionPolicy": "Never",
    "description": "Placeholders that hold Tierwise's backup pools.",
}


class Pools:
    def __init__(self, decision: Decision, settings: Settings) -> None:
        self._objects, self._settings = decision.snapshot.objects, settings
        # Both resources are always named, because a resize cannot remove a request.
        self._wanted = {
            node: {"cpu": 0, "memory": 0} | pool for node, pool in decision.backup_pools().items()
        }
        self._live = {
            pod_state.node_of(pod) or "": pod
            for pod in self._objects.valid(kinds.POD, Pod, settings.namespace)
            if pod_state.is_reserve(pod)
        }

    def missing(self) -> set[str]:
        """The nodes whose pool is not held in full."""
        return {
            node
            for node, pool in self._wanted.items()
            if not (pod := self._live.get(node))
            or not (pod.spec.node_name and pod_state.is_alive(pod) and _size(pod) == pool)
            or pod.status.condition("PodResizePending")
        }

    def writes(self) -> Iterator[tuple[str, Write]]:
        """Each with its node."""
        for node, pod in self._live.items():
            if pod_state.is_terminating(pod):
                continue
            removal = writes.delete(kinds.POD, pod.metadata)
            if node not in self._wanted or pod_state.is_finished(pod):
                yield node, removal
            elif _size(pod) != self._wanted[node]:
                body = {
                    "spec": {
                        "containers": [{"name": _CONTAINER, "resources": _resources(self._wanted[node])}]
                    }
                }
                resize = writes.patch("resize", kinds.POD, pod.metadata, body, "resize")
                yield node, replace(resize, content_type=STRATEGIC_PATCH, otherwise=removal)
        if self._objects.is_terminating(self._settings.namespace):
            return
        for node in sorted(self._wanted.keys() - self._live.keys()):
            if item := self._objects.get(kinds.NODE, "", node):
                yield node, writes.create(kinds.POD, _placeholder(item, self._wanted[node], self._settings))


def _size(pod: Pod) -> Amounts:
    return pod.spec.containers[0].resources.requests


def _resources(pool: Amounts) -> Json:
    return {"requests": format_amounts(pool)}


def _placeholder(node: Item, pool: Amounts, settings: Settings) -> Json:
    name = node.metadata.name
    return {
        "metadata": {
            "namespace": settings.namespace,
            "name": names.reserve_name(name),
            "labels": {names.ROLE_LABEL: names.RESERVE_ROLE, **names.MANAGED_BY},
            "annotations": {"cluster-autoscaler.kubernetes.io/safe-to-evict": "true"},
            # `kubectl drain` refuses a pod with no controller.
            "ownerReferences": [
                {
                    "apiVersion": "v1",
                    "kind": "Node",
                    "name": name,
                    "uid": node.metadata.uid,
                    "controller": True,
                }
            ],
        },
        "spec": {
            "affinity": pinned_affinity({}, name),
            "tolerations": [{"operator": "Exists"}],
            "priorityClassName": names.RESERVE_PRIORITY_CLASS,
            "terminationGracePeriodSeconds": 1,
            "automountServiceAccountToken": False,
            "securityContext": {
                "runAsNonRoot": True,
                "runAsUser": 65535,
                "seccompProfile": {"type": "RuntimeDefault"},
            },
            "containers": [
                {
                    "name": _CONTAINER,
                    "image": settings.reserve_image,
                    "resources": _resources(pool),
                    "securityContext": {
                        "allowPrivilegeEscalation": False,
                        "readOnlyRootFilesystem": True,
                        "capabilities": {"drop": ["ALL"]},
                    },
                }
            ],
        },
    }
