"""Choosing the node for a gated pod.

The plan says where a tier's replicas belong. A pin cannot be undone, so the live node and the real pod have
the last word on whether one can go there now.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping

from tierwise.api import names
from tierwise.api.builtin import Node
from tierwise.api.pods import Pod
from tierwise.controller.assignments import Assignment, Assignments
from tierwise.controller.pod_index import PodIndex
from tierwise.controller.surge import SpareRoom
from tierwise.snapshot import pod_state, requests
from tierwise.snapshot.matching import exclusion
from tierwise.snapshot.nodes import allocatable
from tierwise.snapshot.placeholders import held_for


class Slots:
    """For one round, in which it remembers the places that it has given out, beside the claimed ones."""

    def __init__(self, nodes: Mapping[str, Node], pods: PodIndex) -> None:
        self._nodes, self._index = nodes, pods
        self._given: dict[str | None, list[Pod]] = defaultdict(list)
        self.making_way: dict[str, list[Pod]] = {}
        """By a pod's uid, the placeholders whose room it was given."""
        for node, pod in pods.arriving():
            self._given[node].append(pod)

    def vacant(self, pod: Pod, assignment: Assignment) -> list[str]:
        """The planned nodes that are short of a replica."""
        return self._open(pod, assignment, revision=None)

    def take(self, pod: Pod, assignment: Assignment, avoided: Collection[str]) -> str | None:
        """A vacant slot, or else the slot of a pod that this one replaces in a rollout."""
        vacant = self.vacant(pod, assignment)
        # The scheduler is about to give the vacancy to a pod that has waited longer, and a pin would race it.
        if vacant and any(
            pod_state.awaits_any_node(other)
            and _are_siblings(pod, other)
            and pod_state.revision(other) == pod_state.revision(pod)
            for other in self._pods(None)
        ):
            return None
        vacant = [node for node in vacant if node not in avoided]
        replaced = self._open(pod, assignment, pod_state.revision(pod))
        return (
            self.take_first(pod, assignment, vacant)
            or self._take_held(pod, assignment, vacant)
            or self.take_first(
                pod, assignment, (node for node in replaced if node not in (*vacant, *avoided))
            )
        )

    def await_room(self, pod: Pod, assignment: Assignment, yielding: Collection[str]) -> str | None:
        """A vacant slot that the pod will fit once the pods with these uids have gone."""
        for node in self.vacant(pod, assignment) if yielding else ():
            going = {other.metadata.uid for other in self._pods(node) if other.metadata.uid in yielding}
            if going and self.fits(pod, node, going):
                self._given[node].append(pod)
                return node
        return None

    def _take_held(self, pod: Pod, assignment: Assignment, vacant: list[str]) -> str | None:
        """With the fewest of its tier's placeholders, from the end by name, as the reconciler takes them."""
        for node in vacant:
            own = [other for other in self._index.on(node) if held_for(other) == assignment.group]
            own.sort(key=lambda other: other.metadata.name, reverse=True)
            for count in range(1, len(own) + 1):
                going = {other.metadata.uid for other in own[:count]}
                if self.fits(pod, node, going) and not self._is_repelled(pod, assignment, node):
                    self._given[node].append(pod)
                    self.making_way[pod.metadata.uid] = own[:count]
                    return node
        return None

    def take_first(self, pod: Pod, assignment: Assignment, nodes: Iterable[str]) -> str | None:
        """The first of these that can take the pod now."""
        for node in nodes:
            if self.fits(pod, node) and not self._is_repelled(pod, assignment, node):
                self._given[node].append(pod)
                return node
        return None

    def for_surge(self, pod: Pod, assignment: Assignment, assignments: Assignments) -> list[str]:
        """The nodes outside the plan, best first, for a pod that replaces one of another revision."""
        if not (replaced := self._open(pod, assignment, pod_state.revision(pod))):
            return []
        return SpareRoom(assignments, self._nodes, self._pods).ranked(pod, assignment.group, replaced[0])

    def _pods(self, node: str | None) -> list[Pod]:
        return list({pod.metadata.uid: pod for pod in (*self._given[node], *self._index.on(node))}.values())

    def _open(self, pod: Pod, assignment: Assignment, revision: str | None) -> list[str]:
        def filled(node: str) -> int:
            return sum(
                pod_state.is_alive(other)
                and other.metadata.uid != pod.metadata.uid
                and _are_siblings(pod, other)
                and revision in (None, pod_state.revision(other))
                for other in self._pods(node)
            )

        return [node for node, planned in Counter(assignment.nodes).items() if filled(node) < planned]

    def fits(self, pod: Pod, name: str, without: Collection[str] = ()) -> bool:
        """Were the pods with these uids gone."""
        node = self._nodes.get(name)
        if node is None or exclusion(pod.spec, node):
            return False
        needed = requests.pod_demand(pod)
        free = Counter(allocatable(node, needed))
        free.subtract(self._index.claimed(name, {each.metadata.uid for each in self._given[name]}))
        for other in self._pods(name):
            if other.metadata.uid != pod.metadata.uid and other.metadata.uid not in without:
                free.subtract(requests.pod_demand(other))
        return all(amount <= free[resource] for resource, amount in needed.items())

    def _is_repelled(self, pod: Pod, assignment: Assignment, node: str) -> bool:
        """By our own anti-affinity, for which a terminating pod still counts."""
        tier = {key: assignment.own_labels[key] for key in (names.SERVICE_LABEL, names.TIER_LABEL)}
        return assignment.disjoint and any(
            other.metadata.namespace == pod.metadata.namespace
            and other.metadata.uid != pod.metadata.uid
            and not pod_state.is_placeholder(other)
            and tier.items() <= other.metadata.labels.items()
            and (not _are_siblings(pod, other) or pod_state.revision(other) == pod_state.revision(pod))
            for other in self._pods(node)
        )


def _are_siblings(pod: Pod, other: Pod) -> bool:
    return pod.metadata.namespace == other.metadata.namespace and (
        pod_state.deployment_of(pod) == pod_state.deployment_of(other)
    )
