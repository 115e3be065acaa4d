"""How a Deployment's pods are doing on a peer, and when to wait for them no longer."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from tierwise.api.builtin import Workload
from tierwise.api.model import Json
from tierwise.api.pods import Pod
from tierwise.federation.orders import template_of
from tierwise.snapshot import pod_state
from tierwise.snapshot.outposts import OutpostView

READINESS_ALLOWANCE = 10


@dataclass(frozen=True)
class Progress:
    """`stall` says why it cannot reach its count. If it `is_cramped`, only a rollout has no room."""

    outpost: OutpostView
    stall: str | None
    is_rolling: bool
    is_cramped: bool


class Waits:
    """Since when each pod has lacked a node, or else readiness. A restart only makes us wait again."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._since: dict[tuple[str, bool], float] = {}

    def observe(self, pods: Iterable[Pod]) -> None:
        states = (_state(pod) for pod in pods if not pod_state.is_ready(pod))
        self._since = {state: self._since.get(state, self._clock()) for state in states}

    def overdue(self, pod: Pod, start_s: float) -> str | None:
        limit_s = start_s * (READINESS_ALLOWANCE if pod.spec.node_name else 1)
        if _state(pod) not in self._since or self._clock() - self._since[_state(pod)] < limit_s:
            return None
        if pod.spec.node_name:
            return f"a pod there has not been Ready for {limit_s:g} s"
        scheduled = pod.status.condition("PodScheduled")
        return f"a pod there has had no node for {limit_s:g} s" + (
            f": {scheduled.message}" if scheduled else ""
        )


def assess(
    raw: Json, pods: list[Pod], is_lost: Callable[[str], bool], overdue: Callable[[Pod], str | None]
) -> Progress:
    deployment = Workload.model_validate(raw)
    status, replicas = deployment.status, deployment.spec.replicas
    sound = [pod for pod in pods if not is_lost(pod.spec.node_name)]
    stranded = len(pods) - len(sound)
    running = [pod for pod in sound if pod.spec.node_name and not overdue(pod)]
    ready = sum(map(pod_state.is_ready, sound))
    if deployment.spec.min_ready_seconds:
        ready = min(ready, status.available_replicas)
    is_current = status.observed_generation >= deployment.metadata.generation
    is_rolling = not is_current or status.updated_replicas < status.replicas
    refusal = _refusal(deployment, sound) if is_current else None
    cause = refusal or next(filter(None, map(overdue, sound)), None)
    is_short = len(running) < replicas - stranded
    lacks_room = "exceeded quota" in (refusal or "") or any(
        overdue(pod) for pod in sound if not pod.spec.node_name
    )
    outpost = OutpostView(
        replicas,
        min(len(running), replicas),
        min(ready, replicas),
        is_observed=True,
        nodes=tuple(sorted(pod.spec.node_name for pod in running)),
        stranded=stranded,
        template="" if is_rolling else template_of(raw),
    )
    return Progress(
        outpost, cause if is_short else None, is_rolling, lacks_room and is_rolling and not is_short
    )


def _refusal(deployment: Workload, pods: list[Pod]) -> str | None:
    """Not before the scheduler has spoken on those that were admitted, so that they get their chance."""
    failure = deployment.status.condition("ReplicaFailure")
    is_heard = all(pod.spec.node_name or pod.status.condition("PodScheduled") for pod in pods)
    return (
        f"it refuses the pods: {failure.message}"
        if failure and failure.status == "True" and is_heard
        else None
    )


def _state(pod: Pod) -> tuple[str, bool]:
    return pod.metadata.uid, bool(pod.spec.node_name)
