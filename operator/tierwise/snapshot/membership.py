"""Which pods are a tier's."""

from collections import defaultdict
from collections.abc import Mapping

from tierwise.api import kinds, names
from tierwise.api.pods import Pod
from tierwise.snapshot import pod_state
from tierwise.snapshot.objects import Objects

_KEYS = (names.SERVICE_LABEL, names.TIER_LABEL, names.ROLE_LABEL)


class Membership:
    """Ownership decides, since anybody can copy a label. Labels serve for a file that has only the pods."""

    def __init__(self, objects: Objects) -> None:
        self._by_deployment: dict[tuple[str, str], list[Pod]] = defaultdict(list)
        self._by_labels: dict[tuple[str | None, ...], list[Pod]] = defaultdict(list)
        for pod in objects.valid(kinds.POD, Pod):
            if pod_state.is_finished(pod):
                continue
            namespace, deployment = pod.metadata.namespace, pod_state.deployment_of(pod)
            if deployment and objects.get(kinds.DEPLOYMENT, namespace, deployment):
                self._by_deployment[namespace, deployment].append(pod)
            elif names.SERVICE_LABEL in pod.metadata.labels:
                self._by_labels[namespace, *map(pod.metadata.labels.get, _KEYS)].append(pod)

    def of_deployment(self, namespace: str, name: str) -> tuple[Pod, ...]:
        return tuple(self._by_deployment.get((namespace, name), ()))

    def labelled(self, namespace: str, labels: Mapping[str, str]) -> tuple[Pod, ...]:
        return tuple(self._by_labels.get((namespace, *map(labels.get, _KEYS)), ()))
