"""A record of every change to pods, ReplicaSets and services, and the promises that it is held to."""

import itertools
import math
import re
import threading
import time
from collections import defaultdict
from dataclasses import dataclass, field

from sandbox.client import ApiError
from sandbox.conditions import find_condition, holds
from sandbox.kubelets.resources import amounts, effective_request
from tests.integration.tenant import PLANNED, serving_pods
from tierwise.api.demand import HEADROOM_PERCENT

# No controller can know of a loss at once, so a step may cross one that is this recent.
CROSSING_S = 1.5
LONGEST_GATE_S = 60
STALE_CONTROLLERS_S = 45
DEPLOYMENTS_COUNT = "deployment.kubernetes.io/desired-replicas"
# Two watches report a cause and its effect in either order.
_SKEW_S = 0.5


@dataclass
class Record:
    """Each entry has a time, a type and an object. A relist, after a watch has expired, has them all."""

    entries: list = field(default_factory=list)

    def follow(self, client, path, stopped):
        version = None
        while not stopped.is_set():
            try:
                if version is None:
                    listing = client.get(path)
                    self.entries.append((time.monotonic(), "RELIST", listing["items"]))
                    version = listing["metadata"]["resourceVersion"]
                for change in client.watch(path, 2, resourceVersion=version):
                    self.entries.append((time.monotonic(), change["type"], change["object"]))
                    version = change["object"]["metadata"]["resourceVersion"]
            except (ApiError, ConnectionError) as error:
                version = None if getattr(error, "status", 0) == 410 else version
                time.sleep(0.05)

    def label(self, deployment, labels):
        """An adopted pod that was made while no operator led serves before it has its tier's labels."""
        for _, pod in self.objects():
            if (_owner(pod) or "").rpartition("-")[0] == deployment:
                pod["metadata"]["labels"] |= labels

    def objects(self):
        return [
            (at, each) for at, kind, seen in self.entries for each in (seen if kind == "RELIST" else [seen])
        ]


class Witness:
    def __init__(self, client):
        self.pods, self.replica_sets, self.services = Record(), Record(), Record()
        self._stopped = threading.Event()
        paths = (
            (self.pods, "/api/v1/pods"),
            (self.replica_sets, "/apis/apps/v1/replicasets"),
            (self.services, "/apis/tierwise.dev/v1alpha1/multitierservices"),
        )
        self._threads = [
            threading.Thread(target=each.follow, args=(client, path, self._stopped)) for each, path in paths
        ]

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self._stopped.set()
        for thread in self._threads:
            thread.join()


class Judge:
    """`victims` are the uids of pods that a fault removed, and `outages` each dead node with its times.

    `restarts` are the times of the API server's. For a while after one, Kubernetes' own controllers work from
    stale copies, and a rollout stops old pods that it takes for unready or for replaced. That is not judged.
    A count that was right when it was written may be carried out after the plan has grown again.
    `replica_sets` tell a rollout's own steps from those that follow from a count of the operator's.

    `smallest` gives the fewest replicas that each tier needs at a measured demand. Those stand in for a plan
    that is not yet reported, because a leader can be stopped between a step and its status.
    """

    def __init__(
        self,
        pods,
        services,
        allocatable,
        victims=(),
        outages=(),
        restarts=(),
        replica_sets=None,
        smallest=None,
    ):
        self._pods, self._allocatable = pods, amounts(allocatable)
        self._victims, self._outages, self._restarts = victims, outages, restarts
        self._plans = defaultdict(list)
        for at, service in services.objects():
            for tier in service["status"]["tiers"] if holds(service, "Admitted") else ():
                planned = len(tier["active"]) - tier.get("withheld", 0)
                if smallest and (demand := _unplanned_demand(service)):
                    planned = min(planned, smallest(demand)[tier["name"]])
                self._plans[service["metadata"]["name"], tier["name"]].append((at, planned))
        self._sizes = defaultdict(list)
        for at, each in replica_sets.objects() if replica_sets else ():
            size = each["spec"]["replicas"], each["metadata"]["annotations"][DEPLOYMENTS_COUNT]
            if not (sizes := self._sizes[each["metadata"]["name"]]) or sizes[-1][1:] != size:
                sizes.append((at, *size))
        self._losses, self._gated_at = defaultdict(list), {}
        self.stops = self.placements = self.excused = 0

    def violations(self):
        state, found = {}, []
        for at, kind, seen in self._pods.entries:
            if kind == "RELIST":
                state = {pod["metadata"]["uid"]: pod for pod in seen}
                continue
            before = state.pop(seen["metadata"]["uid"], None)
            if kind != "DELETED":
                state[seen["metadata"]["uid"]] = seen
            faults = (
                *self._overbooking(before, seen, state),
                *self._undercutting(at, before, state),
                *self._stranding(at, seen),
            )
            found += [f"at {at:.2f}, {seen['metadata']['name']}: {fault}" for fault in faults]
        return found

    def _overbooking(self, before, pod, state):
        """A placeholder does not count, because it makes way only after the resize."""
        if pod["status"].get("reason", "").startswith("OutOf"):
            yield "its kubelet had no room for it"
        node = _node(pod)
        if before and node and not _is_reserve(pod):
            is_pinned = not _node(before) and not pod["spec"].get("nodeName")
            if is_pinned or not effective_request(pod["spec"]) <= effective_request(before["spec"]):
                self.placements += 1
                pods = [each for each in state.values() if _node(each) == node and _takes_room(each)]
                for resource, room in self._allocatable.items():
                    if sum(effective_request(each["spec"])[resource] for each in pods) > room:
                        yield f"it overbooks {resource} on {node}"

    def _undercutting(self, at, before, state):
        uid = before and before["metadata"]["uid"]
        if not before or not serving_pods([before]) or serving_pods([state[uid]] if uid in state else []):
            return
        tier = _tier(before)
        # The node controller marks pods unready if a slow restart of the API server outlasts their Leases.
        is_just_unready = uid in state and serving_pods([state[uid] | {"status": before["status"]}])
        if (
            is_just_unready
            or uid in self._victims
            or any(node == _node(before) and start <= at <= end for node, start, end in self._outages)
        ):
            self._losses[tier].append(at)
            return
        self.stops += 1
        serving = len(serving_pods(pod for pod in state.values() if _tier(pod) == tier))
        crossed = sum(at - lost_at < CROSSING_S for lost_at in self._losses[tier])
        if serving + crossed < (planned := self._planned(tier, at)):
            if self._is_a_stale_controllers(at, before, serving + crossed):
                self.excused += 1
                self._losses[tier].append(at)
                return
            left = [_sketch(pod) for pod in (before, *state.values()) if _tier(pod) == tier]
            left.append(
                f"its ReplicaSet: {[size for size in self._sizes[_owner(before)] if size[0] < at + 1][-4:]}"
            )
            yield f"it was stopped, which leaves {serving} of {planned} serving:\n  " + "\n  ".join(left)

    def _is_a_stale_controllers(self, at, pod, left):
        """Its ReplicaSet last shrank by a rollout's own step, or to a count that the plan then had."""
        restarts = [restart for restart in self._restarts if 0 <= at - restart < STALE_CONTROLLERS_S]
        shrinkings = [
            (after[0], before[2] == after[2])
            for before, after in itertools.pairwise(self._sizes[_owner(pod)])
            if after[1] < before[1] and after[0] < at + _SKEW_S
        ]
        if not (restarts and shrinkings):
            return False
        when, is_a_rollouts = shrinkings[-1]
        was_planned = when > restarts[0] - CROSSING_S and left >= self._planned(_tier(pod), when)
        return is_a_rollouts or was_planned

    def _planned(self, tier, at):
        """Status is written after the step that it describes."""
        plans = self._plans[tier]
        earlier = [count for when, count in plans if when <= at]
        later = [count for when, count in plans if when > at]
        return min(earlier[-1:] + later[:1], default=math.inf)

    def _stranding(self, at, pod):
        uid = pod["metadata"]["uid"]
        since = self._gated_at.pop(uid, at)
        if pod["spec"].get("schedulingGates"):
            self._gated_at[uid] = since
        if at - since > LONGEST_GATE_S:
            yield f"it was gated for {at - since:.0f} s"


def _unplanned_demand(service):
    """The measured demand with its headroom, if the reported plan is for a higher one."""
    measured = service["status"].get("demand", {}).get("requestsPerSecond")
    planned = re.match(r"At ([\d.]+) requests", find_condition(service, "Sized")["message"])
    demand = measured and round(measured * (1 + HEADROOM_PERCENT / 100), 3)
    return demand if demand and planned and demand < float(planned[1]) else None


def _node(pod):
    return pod["spec"].get("nodeName") or pod["metadata"].get("annotations", {}).get(PLANNED)


def _owner(pod):
    return next((owner["name"] for owner in pod["metadata"].get("ownerReferences", ())), None)


def _is_reserve(pod):
    return pod["metadata"]["labels"].get("tierwise.dev/role") == "reserve"


def _takes_room(pod):
    return not _is_reserve(pod) and pod["status"].get("phase") not in ("Succeeded", "Failed")


def _tier(pod):
    labels = pod["metadata"]["labels"]
    return labels.get("tierwise.dev/service"), labels.get("tierwise.dev/tier")


def _sketch(pod):
    metadata = pod["metadata"]
    marks = [
        text[:60]
        for key, text in metadata.get("annotations", {}).items()
        if key.endswith(("departure", "promotion"))
    ]
    state = (
        "terminating" if "deletionTimestamp" in metadata else "Ready" if holds(pod, "Ready") else "unready"
    )
    return f"{metadata['name']} on {_node(pod)}, {state} {marks}"
