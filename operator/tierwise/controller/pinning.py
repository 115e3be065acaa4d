"""The one patch that pins a gated pod to a node and lifts our gate."""

import asyncio
from http import HTTPStatus

from tierwise.api import kinds, names
from tierwise.api.model import Json
from tierwise.api.pods import REQUIRED
from tierwise.kube.client import STRATEGIC_PATCH, Client
from tierwise.kube.errors import ApiError


def pinned_affinity(affinity: Json, node: str) -> Json:
    """Terms are ORed, so every one must name the node."""
    terms = affinity.get("nodeAffinity", {}).get(REQUIRED, {}).get("nodeSelectorTerms") or [{}]
    pin = {"key": "metadata.name", "operator": "In", "values": [node]}
    narrowed = [term | {"matchFields": [*term.get("matchFields", ()), pin]} for term in terms]
    return {"nodeAffinity": {REQUIRED: {"nodeSelectorTerms": narrowed}}}


def release_patch(pod: Json, node: str | None) -> Json:
    """A strategic merge patch. With no node, the scheduler chooses. Other people's gates stay."""
    spec: Json = {"schedulingGates": [{"name": names.GATE, "$patch": "delete"}]}
    if node is None:
        return {"spec": spec}
    return {
        "metadata": {"annotations": {names.PLANNED_NODE_ANNOTATION: node}},
        "spec": spec | {"affinity": pinned_affinity(pod["spec"].get("affinity", {}), node)},
    }


async def release_all(client: Client) -> list[str]:
    """Lift our gate from every pod in the cluster, and name those pods."""

    async def release(pod: Json) -> str:
        namespace, name = pod["metadata"]["namespace"], pod["metadata"]["name"]
        try:
            await client.request(
                "PATCH", kinds.POD.path(namespace, name), release_patch(pod, None), STRATEGIC_PATCH
            )
        except ApiError as error:
            if error.status != HTTPStatus.NOT_FOUND:
                raise
        return f"{namespace}/{name}"

    pods, _ = await client.list(kinds.POD, fieldSelector="status.phase=Pending")
    gated = [pod for pod in pods if {"name": names.GATE} in pod["spec"].get("schedulingGates", ())]
    return await asyncio.gather(*map(release, gated))
