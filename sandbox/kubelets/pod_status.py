"""A pod's status, in exactly the form the API server returns, so that an unchanged one is not written."""

from sandbox.client import Json
from sandbox.conditions import holds, next_condition, timestamp
from sandbox.kubelets.container import Container
from sandbox.kubelets.pod import RunningPod
from sandbox.kubelets.resources import Shortage, all_containers

RESIZE_CONDITIONS = {"PodResizePending", "PodResizeInProgress"}


def refused_status(pod: Json, shortage: Shortage, now: float) -> Json:
    return {
        **never_started_status(pod, now),
        "reason": f"OutOf{shortage.resource}",
        "message": f"Pod was rejected: {shortage}",
    }


def never_started_status(pod: Json, now: float) -> Json:
    return {
        **pod["status"],
        "phase": "Failed",
        "observedGeneration": pod["metadata"]["generation"],
        "startTime": timestamp(now),
    }


def running_status(pod: Json, running: RunningPod, now: float) -> Json:
    containers = [
        _container_status(running.containers[allocated["name"]], allocated, running.stopped_at, now)
        for allocated in all_containers(running.allocated)
    ]
    init_count = len(pod["spec"].get("initContainers", []))
    unready = [container["name"] for container in containers if not container["ready"]]
    status = {
        **pod["status"],
        "phase": "Running" if running.stopped_at is None else "Succeeded",
        "observedGeneration": pod["metadata"]["generation"],
        "startTime": timestamp(running.started_at),
        "podIP": running.address,
        "podIPs": [{"ip": running.address}],
        "conditions": _conditions(pod, running, unready, now),
        "containerStatuses": containers[init_count:],
    }
    if init_count:
        status["initContainerStatuses"] = containers[:init_count]
    if "resources" in running.actual:
        status |= _resources(running.actual, running.allocated)
    return status


def _container_status(container: Container, allocated: Json, stopped_at: float | None, now: float) -> Json:
    finished_at = container.started_at if container.runs_once else stopped_at
    started = {"startedAt": timestamp(container.started_at)}
    state: Json = {"running": started}
    if finished_at is not None:
        ending = {"exitCode": 0, "reason": "Completed", "finishedAt": timestamp(finished_at)}
        state = {"terminated": {**started, **ending, "containerID": container.id}}
    return {
        "name": container.spec["name"],
        "image": container.spec["image"],
        "imageID": container.spec["image"],
        "containerID": container.id,
        "state": state,
        "lastState": {},
        "restartCount": container.restarts,
        "started": finished_at is None and now >= container.up_at,
        "ready": container.runs_once or (finished_at is None and now >= container.ready_at),
        **_resources(container.spec, allocated),
    }


def _resources(actual: Json, allocated: Json) -> Json:
    status = {"resources": actual.get("resources", {})}
    if requests := allocated.get("resources", {}).get("requests"):
        status["allocatedResources"] = requests
    return status


def _conditions(pod: Json, running: RunningPod, unready: list[str], now: float) -> list[Json]:
    def condition(kind: str, value: bool = True, **details: object) -> Json:
        common = {"observedGeneration": pod["metadata"]["generation"], "lastProbeTime": None}
        return next_condition(pod, kind, value, now, **(common | details))

    containers_fault: Json = {}
    if running.stopped_at is not None:
        containers_fault = {"reason": "PodCompleted"}
    elif unready:
        message = f"containers with unready status: [{' '.join(unready)}]"
        containers_fault = {"reason": "ContainersNotReady", "message": message}
    gates_open = all(holds(pod, gate["conditionType"]) for gate in pod["spec"].get("readinessGates", []))
    fault = containers_fault or ({} if gates_open else {"reason": "ReadinessGatesNotReady"})
    ours = [
        condition("PodReadyToStartContainers", running.stopped_at is None),
        condition("Initialized"),
        condition("Ready", not fault, **fault),
        condition("ContainersReady", not containers_fault, **containers_fault),
        condition("PodScheduled"),
    ]
    if pending := running.pending:
        why: Json = {"reason": pending.reason, "message": pending.message}
        ours.append(condition("PodResizePending", observedGeneration=pending.generation, **why))
    if running.resizing_generation is not None:
        ours.append(condition("PodResizeInProgress", observedGeneration=running.resizing_generation))
    owned = RESIZE_CONDITIONS | {c["type"] for c in ours}
    return [c for c in pod["status"].get("conditions", []) if c["type"] not in owned] + ours
