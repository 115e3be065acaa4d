"""One node's kubelet: it lets the runtime decide, and tells the API server."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

from sandbox.client import ApiError, Client, Json
from sandbox.kubelets.addresses import Addresses
from sandbox.kubelets.node_status import healthy_node, lease
from sandbox.kubelets.pod_status import never_started_status, refused_status, running_status
from sandbox.kubelets.resources import amounts
from sandbox.kubelets.runtime import Runtime, is_finished, uid_of
from sandbox.kubelets.watch import Change, version
from sandbox.nodes import KUBELET, KUBELET_SEEN, STOPPED, annotation

LEASES = "/apis/coordination.k8s.io/v1/namespaces/kube-node-lease/leases"
RETRY_SECONDS = 0.5

log = logging.getLogger(__name__)


class Kubelet:
    def __init__(self, client: Client, addresses: Addresses, renew_seconds: float) -> None:
        self._client = client
        self._renew_seconds = renew_seconds
        self._runtime = Runtime(addresses)
        self._node: Json | None = None  # a pod can be bound to a node that does not exist
        self._pods: dict[str, Json] = {}
        self._renew_at = 0.0
        self._retry_at = math.inf

    @property
    def abandoned(self) -> bool:
        return self._node is None and not self._pods

    def see_node(self, change: Change) -> None:
        if change.deleted:
            self._node, self._renew_at = None, 0
        else:
            self._node = _newer(self._node, change.resource)

    def see_pod(self, change: Change) -> None:
        uid = uid_of(change.resource)
        if change.deleted:
            self._pods.pop(uid, None)
            self._runtime.forget(uid)
        else:
            self._pods[uid] = _newer(self._pods.get(uid), change.resource)

    def sync(self, now: float) -> float:
        """Do all that is due, and return when to be called again if nothing changes."""
        self._retry_at = math.inf
        if (node := self._node) is None:
            return math.inf
        name = node["metadata"]["name"]
        if annotation(node, KUBELET) == STOPPED:
            with self._retrying(f"node {name}", now):
                self._acknowledge_stop(node)
            return self._retry_at

        with self._retrying(f"lease {name}", now):
            self._renew_lease(node, now)
        with self._retrying(f"node {name}", now):
            node = self._report_node(node, now)
        if "pods" not in node["status"].get("allocatable", {}):
            return self._retry_at  # until its status is filled in, the node would refuse every pod
        self._runtime.advance(self._pods.values(), amounts(node["status"]["allocatable"]), now)
        for pod in list(self._pods.values()):
            with self._retrying(_path(pod), now):
                self._report_pod(pod, now)
        changes = (pod.next_change_at(now) for pod in self._runtime.running.values())
        return min(at for at in (math.inf, self._renew_at, self._retry_at, *changes) if at > now)

    def _acknowledge_stop(self, node: Json) -> None:
        self._renew_at = 0
        if annotation(node, KUBELET_SEEN) != STOPPED:
            metadata = {"resourceVersion": str(version(node)), "annotations": {KUBELET_SEEN: STOPPED}}
            self._node = self._client.patch(
                f"/api/v1/nodes/{node['metadata']['name']}", {"metadata": metadata}
            )

    def _renew_lease(self, node: Json, now: float) -> None:
        if now < self._renew_at:
            return
        try:
            self._client.patch(f"{LEASES}/{node['metadata']['name']}", lease(node, now, self._renew_seconds))
        except ApiError as error:
            if error.status != 404:
                raise
            self._client.create(LEASES, lease(node, now, self._renew_seconds))
        self._renew_at = now + self._renew_seconds

    def _report_node(self, node: Json, now: float) -> Json:
        healthy = healthy_node(node, self._version, now)
        if healthy != node:
            node = self._node = self._client.replace(
                f"/api/v1/nodes/{node['metadata']['name']}/status", healthy
            )
        return node

    def _report_pod(self, pod: Json, now: float) -> None:
        if not is_finished(pod) and (status := self._status(pod, now)) != pod["status"]:
            pod = self._pods[uid_of(pod)] = self._client.replace(
                f"{_path(pod)}/status", {**pod, "status": status}
            )
        # With a grace period of 0, only a finalizer is still holding the pod.
        if is_finished(pod) and pod["metadata"].get("deletionGracePeriodSeconds"):
            # A StatefulSet's next pod has the same name.
            self._client.delete(_path(pod), {"gracePeriodSeconds": 0, "preconditions": {"uid": uid_of(pod)}})

    def _status(self, pod: Json, now: float) -> Json:
        if running := self._runtime.running.get(uid_of(pod)):
            return running_status(pod, running, now)
        if shortage := self._runtime.refused.get(uid_of(pod)):
            return refused_status(pod, shortage, now)
        return never_started_status(pod, now)  # it was already terminating when first seen

    @cached_property
    def _version(self) -> str:
        return str(self._client.get("/version")["gitVersion"])

    @contextmanager
    def _retrying(self, subject: str, now: float) -> Iterator[None]:
        try:
            yield
        except (ApiError, ConnectionError) as error:
            self._retry_at = now + RETRY_SECONDS
            outdated = isinstance(error, ApiError) and error.status in (404, 409)
            if not outdated:  # the watch is about to say what changed
                log.warning("%s: %s", subject, error)


def _newer(known: Json | None, seen: Json) -> Json:
    """The watch lags behind the answers to this kubelet's own writes."""
    return seen if known is None or version(seen) > version(known) else known


def _path(pod: Json) -> str:
    return f"/api/v1/namespaces/{pod['metadata']['namespace']}/pods/{pod['metadata']['name']}"
