"""The ConfigMaps and Secrets that a pod needs."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from tierwise.api import kinds
from tierwise.api.kinds import Kind
from tierwise.api.model import Json


class Reference(NamedTuple):
    kind: Kind
    name: str

    def __str__(self) -> str:
        return f"{self.kind.name} {self.name}"


_EVERY_CLUSTERS_OWN = Reference(kinds.CONFIG_MAP, "kube-root-ca.crt")
_KINDS = {
    **dict.fromkeys(("configMap", "configMapRef", "configMapKeyRef"), kinds.CONFIG_MAP),
    **dict.fromkeys(
        ("secret", "secretRef", "secretKeyRef", "nodePublishSecretRef", "azureFile"), kinds.SECRET
    ),
}


def references(pod_spec: Json) -> dict[Reference, bool]:
    """For each, whether the pod cannot start without it."""
    # A kubelet passes over a pull secret that is missing.
    found = {
        Reference(kinds.SECRET, str(each["name"])): False
        for each in _mappings(pod_spec.get("imagePullSecrets"))
        if each.get("name")
    }
    containers = _mappings([pod_spec.get("containers"), pod_spec.get("initContainers")])
    users = [pod_spec.get("volumes"), *([each.get("env"), each.get("envFrom")] for each in containers)]
    for reference, is_required in _within(users):
        found[reference] = found.get(reference, False) or is_required
    found.pop(_EVERY_CLUSTERS_OWN, None)
    return found


def _within(part: Any) -> Iterator[tuple[Reference, bool]]:
    for mapping in _mappings(part):
        for key, value in mapping.items():
            name = isinstance(value, dict) and (value.get("name") or value.get("secretName"))
            if name and key in _KINDS:
                yield Reference(_KINDS[key], str(name)), not value.get("optional")
            else:
                yield from _within(value)


def _mappings(part: Any) -> Iterator[Json]:
    """A template is not checked in these parts until the API server sees it."""
    if isinstance(part, dict):
        yield part
    elif isinstance(part, list):
        for each in part:
            yield from _mappings(each)
