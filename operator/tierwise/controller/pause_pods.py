"""The specs of placeholders: pods that do nothing but take room."""

from collections import Counter
from collections.abc import Iterable

from tierwise.api import names
from tierwise.api.model import Json
from tierwise.api.pods import PodSpec
from tierwise.api.units import format_amounts
from tierwise.controller.pinning import pinned_affinity
from tierwise.snapshot import requests
from tierwise.snapshot.placeholders import held_amounts

CONTAINER = "reserve"
EVICTABLE = {"cluster-autoscaler.kubernetes.io/safe-to-evict": "true"}
WITHOUT_SIDECARS = {"sidecar.istio.io/inject": "false", "linkerd.io/inject": "disabled"}
# For any other resource the API server wants a limit that equals the request.
_OVERCOMMITTED = ("cpu", "memory", "ephemeral-storage")


def pause_spec(image: str, resources: Iterable[Json]) -> Json:
    """With a container for each of `resources`. It meets the restricted Pod Security level."""
    return {
        "terminationGracePeriodSeconds": 1,
        "automountServiceAccountToken": False,
        "securityContext": {
            "runAsNonRoot": True,
            "runAsUser": 65535,
            "seccompProfile": {"type": "RuntimeDefault"},
        },
        "containers": [
            {
                "name": f"{CONTAINER}-{index}" if index else CONTAINER,
                "image": image,
                "resources": each,
                "securityContext": {
                    "allowPrivilegeEscalation": False,
                    "readOnlyRootFilesystem": True,
                    "capabilities": {"drop": ["ALL"]},
                },
            }
            for index, each in enumerate(resources)
        ],
    }


def fixed_on(node: str) -> Json:
    """Fields by which it runs on that node only, and no ordinary pod preempts it."""
    return {"affinity": pinned_affinity({}, node), "priorityClassName": names.RESERVE_PRIORITY_CLASS}


def stand_in_spec(replica: PodSpec, image: str) -> Json:
    """Its containers mirror the replica's, so LimitRanges and quotas judge the two alike."""
    sizes = [
        (requests.container_requests(each), Counter(each.resources.limits))
        for each in replica.lasting_containers
    ]
    total = sum((asked for asked, _ in sizes), Counter({requests.PODS: 1}))
    # Init containers, pod-level requests and overhead may take more than those.
    for resource, more in requests.beyond(held_amounts(requests.demand(replica)), total).items():
        asked, limits = max(sizes, key=lambda size: size[0][resource])
        asked[resource] += more
        if resource in limits or resource not in _OVERCOMMITTED:
            limits[resource] += more
    resources = (
        {"requests": format_amounts(asked), "limits": format_amounts(limits)} for asked, limits in sizes
    )
    tolerations = [each.model_dump(by_alias=True, exclude_defaults=True) for each in replica.tolerations]
    return pause_spec(image, resources) | ({"tolerations": tolerations} if tolerations else {})
