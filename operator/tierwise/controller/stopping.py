"""Adopted Deployments that we have scaled to 0. Each notes its count, so that none is left at 0 for good."""

from collections.abc import Iterator

from tierwise.api import kinds, names
from tierwise.api.builtin import Workload
from tierwise.api.pods import Metadata
from tierwise.controller import writes
from tierwise.controller.writes import Write
from tierwise.snapshot.cluster import Snapshot
from tierwise.snapshot.services import ServiceView

_MOST_DIGITS = 9


def adopted_scale(deployment: Metadata, had: int, replicas: int) -> Write:
    """The note and the count change in one write. `had` counts the replicas on peers too."""
    if replicas and names.STOPPED_ANNOTATION not in deployment.annotations:
        return writes.scale(deployment, replicas)
    return _noting(deployment, None if replicas else str(had), replicas)


def _noting(deployment: Metadata, note: str | None, replicas: int, **preconditions: str) -> Write:
    metadata = {"uid": deployment.uid, "annotations": {names.STOPPED_ANNOTATION: note}, **preconditions}
    body = {"metadata": metadata, "spec": {"replicas": replicas}}
    return writes.patch(f"scale to {replicas}", kinds.DEPLOYMENT, deployment, body)


def restart_writes(snapshot: Snapshot) -> Iterator[Write]:
    """One that is adopted no longer gets its count back, unless somebody has scaled it meanwhile."""
    for item in snapshot.objects.items(kinds.DEPLOYMENT):
        noted = item.metadata.annotations.get(names.STOPPED_ANNOTATION)
        if noted and item.model and not any(may_adopt(each, item.metadata) for each in snapshot.services):
            had = int(noted) if noted.isdecimal() and len(noted) <= _MOST_DIGITS else 0
            replicas = item.parsed(Workload).spec.replicas or had or 1
            yield _noting(item.metadata, None, replicas, resourceVersion=item.metadata.resource_version)


def stopped_note(service: ServiceView) -> str:
    """For the end of a message on a service that is not admitted."""
    return "".join(
        f"; Deployment {tier.active.deployment_name} was scaled from {had} to 0, and stays so"
        for tier in service.tiers
        if (deployment := tier.active.deployment)
        and (had := deployment.metadata.annotations.get(names.STOPPED_ANNOTATION))
        and not tier.active.wanted_replicas
    )


def may_adopt(service: ServiceView, deployment: Metadata) -> bool:
    return service.item.metadata.namespace == deployment.namespace and (
        service.spec is None
        or any(tier.workload_ref and tier.workload_ref.name == deployment.name for tier in service.spec.tiers)
    )
