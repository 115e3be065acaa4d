"""Which pods run on one node, and at what size."""

from collections import Counter
from collections.abc import Collection

from sandbox.client import Json
from sandbox.kubelets.addresses import Addresses
from sandbox.kubelets.pod import PendingResize, RunningPod
from sandbox.kubelets.resources import Amounts, Shortage, effective_request, find_shortage, sizes
from sandbox.kubelets.watch import version


def is_finished(pod: Json) -> bool:
    return pod["status"].get("phase") in ("Succeeded", "Failed")


def uid_of(pod: Json) -> str:
    return str(pod["metadata"]["uid"])


class Runtime:
    """Decides, and talks to nobody. Both tables are keyed by the pod's uid."""

    def __init__(self, addresses: Addresses) -> None:
        self._addresses = addresses
        self.running: dict[str, RunningPod] = {}
        self.refused: dict[str, Shortage] = {}

    def advance(self, pods: Collection[Json], allocatable: Amounts, now: float) -> None:
        for pod in pods:
            if is_finished(pod):
                self.forget(uid_of(pod))
            elif running := self.running.get(uid_of(pod)):
                running.advance(pod, now)
        for pod in sorted(filter(self._wants_room, pods), key=self._turn):
            if running := self.running.get(uid_of(pod)):
                self._resize(pod, running, allocatable, now)
            else:
                self._admit(pod, allocatable, now)

    def forget(self, uid: str) -> None:
        self.running.pop(uid, None)
        self.refused.pop(uid, None)
        self._addresses.release(uid)

    def _wants_room(self, pod: Json) -> bool:
        if is_finished(pod) or "deletionTimestamp" in pod["metadata"] or uid_of(pod) in self.refused:
            return False
        running = self.running.get(uid_of(pod))
        return (
            running is None or running.pending is not None or sizes(pod["spec"]) != sizes(running.allocated)
        )

    def _turn(self, pod: Json) -> tuple[float, ...]:
        """First the resizes that free room, then those that have waited for it, then all else as it came."""
        running = self.running.get(uid_of(pod))
        if running and effective_request(pod["spec"]) <= running.request:
            return (0,)
        if running and running.pending:
            guaranteed = pod["status"].get("qosClass") == "Guaranteed"
            return (1, -pod["spec"].get("priority", 0), not guaranteed, running.pending.since)
        return (2, version(pod))

    def _admit(self, pod: Json, allocatable: Amounts, now: float) -> None:
        uid = uid_of(pod)
        if shortage := find_shortage(effective_request(pod["spec"]), self._used(), allocatable):
            self.refused[uid] = shortage
        else:
            self.running[uid] = RunningPod(pod, self._addresses.lease(uid), now)

    def _resize(self, pod: Json, running: RunningPod, allocatable: Amounts, now: float) -> None:
        generation, pending = pod["metadata"]["generation"], running.pending
        if sizes(pod["spec"]) == sizes(running.allocated):  # the resize was taken back
            running.pending = None
            return
        if pending and (pending.reason, pending.generation) == ("Infeasible", generation):
            return  # a kubelet does not try these again
        request, since = effective_request(pod["spec"]), pending.since if pending else now
        if shortage := find_shortage(request, Counter(), allocatable):
            running.pending = PendingResize("Infeasible", str(shortage), generation, since)
        elif shortage := find_shortage(request, self._used() - running.request, allocatable):
            running.pending = PendingResize("Deferred", str(shortage), generation, since)
        else:
            running.allocate(pod, now)

    def _used(self) -> Amounts:
        return sum((pod.request for pod in self.running.values() if pod.stopped_at is None), Counter())
