"""The nodes a sandbox is asked for, and the annotations that steer their kubelets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sandbox.client import Json

KUBELET = "sandbox.tierwise.dev/kubelet"
# The kubelet's answer to KUBELET: once it says "stopped", the kubelet has done its last act.
KUBELET_SEEN = "sandbox.tierwise.dev/kubelet-seen"
STOPPED = "stopped"
ZONE = "topology.kubernetes.io/zone"


@dataclass(frozen=True)
class NodeSpec:
    """`extra` holds further resources, such as GPUs. A taint is as in a Node: key, value and effect."""

    name: str
    cpu: str = "4"
    memory: str = "16Gi"
    extra: Mapping[str, str] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    annotations: Mapping[str, str] = field(default_factory=dict)
    taints: Sequence[Mapping[str, str]] = ()

    def manifest(self) -> Json:
        return {
            "apiVersion": "v1",
            "kind": "Node",
            "metadata": {
                "name": self.name,
                "labels": dict(self.labels),
                "annotations": dict(self.annotations),
            },
            "spec": {"taints": [dict(taint) for taint in self.taints]},
            "status": {"capacity": {"cpu": self.cpu, "memory": self.memory, **self.extra}},
        }


DEFAULT_NODES = tuple(
    NodeSpec(f"node-{number}", labels={ZONE: f"zone-{zone}"}) for number, zone in enumerate("abcabc", start=1)
)


def annotation(resource: Json, key: str) -> str | None:
    value: str | None = resource["metadata"].get("annotations", {}).get(key)
    return value
