"""A deleted service's adopted Deployments outlive it, so they take back the replicas that it had on peers."""

from collections.abc import Iterator

from tierwise.api import kinds
from tierwise.api.builtin import Workload
from tierwise.api.model import Json
from tierwise.federation.progress import READINESS_ALLOWANCE
from tierwise.snapshot import pod_state
from tierwise.snapshot.membership import Membership
from tierwise.snapshot.objects import Item, Objects
from tierwise.snapshot.peers import has_outlasted


def whole_sizes(service: Item) -> dict[str, int]:
    """By adopted Deployment with replicas on peers, its count with those."""
    status = service.raw.get("status") or {}
    is_admitted = any(each["reason"] == "Placed" for each in status.get("conditions", ()))
    return {
        tier["deployment"]: len(tier["active"]) + _burst(tier, is_admitted)
        for tier in status.get("tiers", ())
        if tier.get("peers") and not tier.get("service")
    }


def awaiting_successors(objects: Objects, start_s: float) -> Iterator[Item]:
    """The deleted services whose pods on peers still serve for local ones that may yet become Ready."""
    for service in objects.items(kinds.MULTI_TIER_SERVICE):
        namespace, deleted = service.metadata.namespace, service.metadata.deletion_timestamp
        if deleted and not objects.is_terminating(namespace):
            pods = Membership(objects)
            limits = (_patience(objects, pods, namespace, *each) for each in whole_sizes(service).items())
            if any(not has_outlasted(deleted, limit * start_s) for limit in limits):
                yield service


def _patience(objects: Objects, members: Membership, namespace: str, name: str, size: int) -> int:
    """In start timeouts, as on a peer."""
    pods = list(filter(pod_state.is_alive, members.of_deployment(namespace, name)))
    deployment = objects.find(kinds.DEPLOYMENT, Workload, namespace, name)
    if deployment is None or sum(map(pod_state.is_ready, pods)) >= size:
        return 0
    is_starting = any(pod.spec.node_name and not pod_state.is_ready(pod) for pod in pods)
    return READINESS_ALLOWANCE if is_starting else 1


def _burst(tier: Json, is_admitted: bool) -> int:
    """A refused service may have replicas on a peer that the plan no longer assigns there."""
    if is_admitted:
        return sum(tier.get("burst", {}).values())
    return sum(each.get("replicas", 0) for each in tier.get("peers", {}).values())
