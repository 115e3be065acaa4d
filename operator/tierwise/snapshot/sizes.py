"""The part of a pod's resources that can change in place."""

from collections.abc import Iterator

from tierwise.api import names
from tierwise.api.model import Json
from tierwise.api.pods import Container, Pod, PodSpec, Resources
from tierwise.api.units import Amounts, format_amounts
from tierwise.snapshot import requests
from tierwise.snapshot.marks import ActiveForm, Sizes
from tierwise.snapshot.tiers import RoleView

_RESIZABLE = ("cpu", "memory")
_POD = ""


def sizes_of(spec: PodSpec) -> Sizes:
    parts = {_POD: spec.resources} | {each.name: each.resources for each in spec.lasting_containers}
    return {
        name: {"requests": _resizable(part.limits | part.requests), "limits": _resizable(part.limits)}
        for name, part in parts.items()
    }


def form_of(active: RoleView) -> ActiveForm:
    ownership = (names.DEPLOYMENT_LABEL, names.REVISION_LABEL)
    labels = {key: value for key, value in sorted(active.labels.items()) if key not in ownership}
    return ActiveForm(sizes=sizes_of(active.spec), labels=labels)


def active_sizes(standby: Sizes, wanted: Sizes) -> Sizes:
    """A resize can neither add nor remove a container, a request or a limit."""
    return {
        name: {
            side: {key: wanted.get(name, size)[side].get(key, amount) for key, amount in amounts.items()}
            for side, amounts in size.items()
        }
        for name, size in standby.items()
    }


def growth(spec: PodSpec, smaller: Sizes, larger: Sizes) -> Amounts:
    """How much more of its node the pod takes at the larger size."""
    return requests.beyond(*(requests.demand(_resized(spec, sizes)) for sizes in (larger, smaller)))


def has_limits_of(sizes: Sizes, other: Sizes) -> bool:
    return all(size["limits"] == other.get(name, size)["limits"] for name, size in sizes.items())


def restarts_for(spec: PodSpec, target: Sizes) -> bool:
    now = sizes_of(spec)
    return any(
        policy.restart_policy == "RestartContainer"
        and any(
            now[each.name][side].get(policy.resource_name) != amounts.get(policy.resource_name)
            for side, amounts in target.get(each.name, {}).items()
        )
        for each in spec.lasting_containers
        for policy in each.resize_policy
    )


def resize_patch(spec: PodSpec, target: Sizes) -> Json:
    """A strategic merge patch that names only what differs."""
    now = sizes_of(spec)
    changed = {
        name: {side: format_amounts(amounts) for side, amounts in size.items() if amounts}
        for name, size in target.items()
        if now.get(name, size) != size
    }

    def listed(containers: tuple[Container, ...]) -> list[Json]:
        return [
            {"name": each.name, "resources": changed[each.name]}
            for each in containers
            if each.name in changed
        ]

    parts = {
        "containers": listed(spec.containers),
        "initContainers": listed(spec.init_containers),
        "resources": changed.get(_POD),
    }
    return {"spec": {key: part for key, part in parts.items() if part}}


def is_in_force(pod: Pod) -> bool:
    """Whether the kubelet has carried out the size in the pod's spec."""
    status = pod.status
    return (
        not 0 < status.observed_generation < pod.metadata.generation
        and not any(status.condition(kind) for kind in ("PodResizePending", "PodResizeInProgress"))
        and all(shown == asked for shown, asked in _requests_shown_and_asked(pod))
    )


def _requests_shown_and_asked(pod: Pod) -> Iterator[tuple[Amounts, Amounts]]:
    asked = sizes_of(pod.spec)
    for status in (*pod.status.container_statuses, *pod.status.init_container_statuses):
        if status.name in asked:
            wanted = {key: amount for key, amount in asked[status.name]["requests"].items() if amount}
            yield {key: status.resources.requests.get(key, 0) for key in wanted}, wanted


def _resizable(amounts: Amounts) -> Amounts:
    return {key: amounts[key] for key in _RESIZABLE if key in amounts}


def _resized(spec: PodSpec, sizes: Sizes) -> PodSpec:
    def resources(name: str, given: Resources) -> Resources:
        size = sizes.get(name, {})
        return Resources.model_construct(
            requests=given.requests | size.get("requests", {}), limits=given.limits | size.get("limits", {})
        )

    def containers(given: tuple[Container, ...]) -> tuple[Container, ...]:
        return tuple(
            each.model_copy(update={"resources": resources(each.name, each.resources)}) for each in given
        )

    return spec.model_copy(
        update={
            "containers": containers(spec.containers),
            "init_containers": containers(spec.init_containers),
            "resources": resources(_POD, spec.resources),
        }
    )
