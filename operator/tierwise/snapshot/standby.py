"""The passive form of a pod: smaller requests, and no label that would bring it traffic."""

from collections.abc import Iterable, Mapping

from tierwise.api.pods import Container, PodSpec, Resources
from tierwise.api.units import Amounts
from tierwise.snapshot.requests import container_requests


def standby_spec(active: PodSpec, totals: Amounts, least: Amounts) -> PodSpec:
    """Share the totals among the containers in proportion to their active requests, none below `least`.

    Kubernetes refuses a resize that changes a pod's QoS class. So a Guaranteed pod's limits come down
    with its requests, any other's stay, and no request falls to zero.
    """
    guaranteed = _is_guaranteed(active)
    lasting = active.lasting_containers
    lowered: dict[int, Amounts] = {id(each): {} for each in (*active.containers, *active.init_containers)}
    pod_level: Amounts = {}
    for resource, total in totals.items():
        floor = max(1, least.get(resource, 1))
        shares = _shares([container_requests(each)[resource] for each in lasting], total, floor)
        for container, share in zip(lasting, shares, strict=True):
            if share:
                lowered[id(container)][resource] = share
        sidecars = 0
        for container in active.init_containers:
            if container.is_sidecar:
                sidecars += lowered[id(container)].get(resource, 0)
            elif asked := container_requests(container)[resource]:
                lowered[id(container)][resource] = min(asked, max(floor, total - sidecars))
        if resource in active.resources.requests or resource in active.resources.limits:
            pod_level[resource] = max(1, total, sum(shares))

    def resized(resources: Resources, requests: Amounts) -> Resources:
        limits = {name: requests[name] for name in requests if guaranteed and name in resources.limits}
        return Resources.model_construct(
            requests=resources.requests | requests, limits=resources.limits | limits
        )

    def passive(container: Container) -> Container:
        return container.model_copy(
            update={"resources": resized(container.resources, lowered[id(container)])}
        )

    return active.model_copy(
        update={
            "containers": tuple(map(passive, active.containers)),
            "init_containers": tuple(map(passive, active.init_containers)),
            "resources": resized(active.resources, pod_level),
        }
    )


def standby_labels(labels: Mapping[str, str], selected_keys: Iterable[str]) -> dict[str, str]:
    """Drop what a selector uses now, and the kinds of label that a later Service is likely to select on.

    Labels under another domain stay, because they tend to switch on sidecars and identities.
    """
    selected = set(selected_keys)
    return {
        key: value
        for key, value in labels.items()
        if "/" in key and not key.startswith("app.kubernetes.io/") and key not in selected
    }


def _shares(asked: list[int], total: int, floor: int) -> list[int]:
    shares = [min(floor, amount) for amount in asked]
    spare, wanted = max(0, total - sum(shares)), sum(asked) - sum(shares)
    for index, amount in enumerate(asked):
        want = amount - shares[index]
        extra = min(want, spare * want // wanted) if want else 0
        shares[index] += extra
        spare, wanted = spare - extra, wanted - want
    return shares


def _is_guaranteed(spec: PodSpec) -> bool:
    pod_level = spec.resources.requests or spec.resources.limits
    parts = (
        [spec.resources]
        if pod_level
        else [each.resources for each in (*spec.containers, *spec.init_containers)]
    )
    return all(
        0 < part.limits.get(resource, 0) == (part.limits | part.requests)[resource]
        for part in parts
        for resource in ("cpu", "memory")
    )
