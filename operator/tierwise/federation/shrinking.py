"""Stopping pods on a peer. They leave their Services first, because news is slow between clusters."""

import time
from collections.abc import Collection

from tierwise.api import kinds, names
from tierwise.api.model import Json
from tierwise.api.pods import Pod
from tierwise.federation.holdings import LivePod
from tierwise.federation.remote import Remote
from tierwise.snapshot import pod_state


class Shrinker:
    def __init__(self) -> None:
        self._withdrawn_at: dict[str, float] = {}

    def keep_only(self, uids: Collection[str]) -> None:
        self._withdrawn_at = {uid: at for uid, at in self._withdrawn_at.items() if uid in uids}

    async def bring_down(
        self, remote: Remote, deployment: Json, pods: list[LivePod], count: int, drain_s: float
    ) -> None:
        """Take the next step. Pods that are to stay after all return to their Services."""
        has_one_revision = len({pod_state.revision(pod.model) for pod in pods}) <= 1
        # A rollout shares a lower count among its revisions, whichever of them has the Ready pods.
        is_safe = has_one_revision or all(pod_state.is_ready(pod.model) for pod in pods)
        is_shrinking = (count < deployment["spec"]["replicas"] and is_safe) or not count
        ranked = sorted(pods, key=lambda pod: _rank(pod.model))
        # A ReplicaSet takes a moment to stop the pods that it has no more use for.
        is_stopping = len(pods) > count and has_one_revision
        going = [pod for pod in ranked[count:] if is_shrinking or (is_stopping and _is_withdrawn(pod.model))]
        uids, now = {pod.model.metadata.uid for pod in going}, time.monotonic()
        for pod in ranked:
            uid = pod.model.metadata.uid
            if (uid in uids) != _is_withdrawn(pod.model):
                await _mark(remote, pod, is_going=uid in uids)
                self._withdrawn_at.pop(uid, None)
        served = [pod.model.metadata.uid for pod in going if pod_state.is_ready(pod.model)]
        waits = [now - self._withdrawn_at.setdefault(uid, time.monotonic()) for uid in served]
        if not is_shrinking or any(wait_s < drain_s for wait_s in waits):
            return
        if count:
            await remote.patch(
                f"scale to {count}", kinds.DEPLOYMENT, deployment, {"spec": {"replicas": count}}
            )
        else:
            await remote.delete(kinds.DEPLOYMENT, deployment)


def _is_withdrawn(pod: Pod) -> bool:
    return pod.metadata.labels.get(names.SERVING_LABEL) != "true"


def _rank(pod: Pod) -> tuple[object, ...]:
    """Those that a ReplicaSet would keep come first."""
    return (
        not pod.spec.node_name,
        pod.status.phase != "Running",
        not pod_state.is_ready(pod),
        _is_withdrawn(pod),
        pod.metadata.creation_timestamp,
        pod.metadata.name,
    )


async def _mark(remote: Remote, pod: LivePod, *, is_going: bool) -> None:
    metadata = {
        "labels": {names.SERVING_LABEL: "false" if is_going else "true"},
        "annotations": {names.DELETION_COST_ANNOTATION: names.FIRST_TO_GO if is_going else None},
    }
    await remote.patch("withdraw" if is_going else "restore", kinds.POD, pod.raw, {"metadata": metadata})
