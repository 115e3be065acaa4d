"""The life of one admitted pod: it starts, is resized, and stops."""

import math
from dataclasses import dataclass

from sandbox.client import Json
from sandbox.kubelets.container import Container
from sandbox.kubelets.resources import all_containers, effective_request, is_sidecar
from sandbox.nodes import annotation

STOP_SECONDS = "sandbox.tierwise.dev/stop-seconds"
# Both are short, but long enough for a watcher to meet a terminating or half-resized pod.
SHORTEST_STOP_SECONDS = 0.2
RESIZE_SECONDS = 0.05


@dataclass(frozen=True)
class PendingResize:
    reason: str
    message: str
    generation: int
    since: float


class RunningPod:
    """Besides the spec that is asked for, a pod has one that holds room and one that is in force."""

    def __init__(self, pod: Json, address: str, now: float) -> None:
        spec = pod["spec"]
        self.address = address
        self.started_at = now
        self.allocated: Json = spec
        self.actual: Json = spec
        self.request = effective_request(spec)
        self.containers = {
            **{
                c["name"]: Container(c, now, runs_once=not is_sidecar(c))
                for c in spec.get("initContainers", [])
            },
            **{c["name"]: Container(c, now) for c in spec["containers"]},
        }
        self.pending: PendingResize | None = None
        self.resizing_generation: int | None = None
        self.stopped_at: float | None = None
        self._resized_at = math.inf
        self._told_to_stop_at = math.inf
        self._stop_at = math.inf

    def allocate(self, pod: Json, now: float) -> None:
        """Hold room for the pod's new size, which comes into force a moment later."""
        self.allocated = pod["spec"]
        self.request = effective_request(pod["spec"])
        self.pending = None
        self.resizing_generation = pod["metadata"]["generation"]
        self._resized_at = now + RESIZE_SECONDS

    def advance(self, pod: Json, now: float) -> None:
        if self.stopped_at is not None:
            return
        if now >= self._resized_at:
            self.actual, self.resizing_generation, self._resized_at = self.allocated, None, math.inf
        for asked, actual in zip(all_containers(pod["spec"]), all_containers(self.actual), strict=True):
            spec = {**actual, "image": asked["image"]}
            self.containers[spec["name"]] = self.containers[spec["name"]].changed_to(spec, now)
        if "deletionTimestamp" in pod["metadata"]:
            self._told_to_stop_at = min(self._told_to_stop_at, now)
            self._stop_at = self._told_to_stop_at + _stop_seconds(pod)
            if now >= self._stop_at:
                self.stopped_at = now

    def next_change_at(self, now: float) -> float:
        probes = (at for c in self.containers.values() for at in (c.up_at, c.ready_at))
        return min((at for at in (self._resized_at, self._stop_at, *probes) if at > now), default=math.inf)


def _stop_seconds(pod: Json) -> float:
    try:
        return max(SHORTEST_STOP_SECONDS, float(annotation(pod, STOP_SECONDS) or 0))
    except ValueError:
        return SHORTEST_STOP_SECONDS
