"""Which pods have to leave their nodes, and whether they may yet."""

from collections.abc import Collection
from dataclasses import replace

from tierwise.api import kinds
from tierwise.api.builtin import Node
from tierwise.api.pods import Metadata, Pod
from tierwise.snapshot import marks, node_state, pod_state
from tierwise.snapshot.budgets import Budgets
from tierwise.snapshot.marks import Cause
from tierwise.snapshot.mobility import move_hindrance, overlap_hindrance
from tierwise.snapshot.objects import Item, Objects
from tierwise.snapshot.rollouts import reported_tier
from tierwise.snapshot.tiers import RoleView
from tierwise.snapshot.transit import Departure, Transit


class Departures:
    def __init__(self, objects: Objects, budgets: Budgets, silent: Collection[str]) -> None:
        self._budgets, self._silent = budgets, silent
        self._nodes = {node.metadata.name: node for node in objects.valid(kinds.NODE, Node)}
        self._untroubled = {item.metadata.name for item in objects.items(kinds.NODE) if item.faults} | {
            name
            for name, node in self._nodes.items()
            if not (node.spec.taints or node.spec.unschedulable or node_state.is_lost(node, silent))
        }

    def transit(self, role: RoleView, service: Item) -> Transit:
        suspects = [
            pod
            for pod in role.pods
            if pod.spec.node_name and (pod.spec.node_name not in self._untroubled or marks.departure(pod))
        ]
        returning = _count_to_return_to(role, service)
        if not suspects or role.deployment is None:
            return Transit(replicas=returning)
        found = [
            each
            for pod in suspects
            if pod_state.is_alive(pod) and (each := self._departure(role, pod, service.metadata))
        ]
        departing = [each for each in found if not each.hindrance]
        counts = [mark.replicas for pod in suspects if (mark := marks.departure(pod))]
        transit = Transit(
            tuple(departing),
            tuple(each for each in found if each.hindrance),
            _settled_count(counts, role.wanted_replicas, returning),
        )
        # A budget is spent only on a pod that is about to stop.
        provisional = replace(role, transit=transit)
        if sum(map(pod_state.is_ready, provisional.staying)) < provisional.settled_replicas:
            return transit
        return replace(transit, departing=tuple(map(self._with_budget, departing)))

    def _departure(self, role: RoleView, pod: Pod, service: Metadata) -> Departure | None:
        node, mark = self._nodes.get(pod.spec.node_name), marks.departure(pod)
        is_untroubled = pod.spec.node_name in self._untroubled
        cause = None if is_untroubled else node_state.threat(pod, node, self._silent)
        if cause is Cause.NODE_LOST:
            stays = (
                "it tolerates an unreachable node for longer than usual"
                if node_state.outlasts_its_node(pod)
                else None
            )
            return Departure(pod, cause, hindrance=stays or overlap_hindrance(role))
        # A successor unblocks the eviction, so from then on only the mark says that it was blocked.
        is_draining = mark is not None and mark.cause is Cause.DRAIN
        if (
            not cause
            and node
            and node.spec.unschedulable
            and (is_draining or self._budgets.blocks_eviction(pod))
        ):
            cause = Cause.DRAIN
        if cause:
            return Departure(pod, cause, hindrance=move_hindrance(role, pod, service, self._budgets))
        if (
            mark
            and (mark.cause is Cause.RULE or (mark.cause is Cause.REPACKING and mark.to))
            and not move_hindrance(role, pod, service, self._budgets)
        ):
            return Departure(pod, mark.cause, mark.to)
        return None

    def _with_budget(self, departure: Departure) -> Departure:
        """A pod that is not Ready adds nothing to what a budget protects."""
        is_ready = pod_state.is_ready(departure.pod)
        return replace(departure, held_by=self._budgets.spend(departure.pod)) if is_ready else departure


def _count_to_return_to(role: RoleView, service: Item) -> int | None:
    """By the status. An evicted pod takes its mark with it, and the raised count would pass for the size."""
    raised = reported_tier(service, role.group.tier).get("raised", {}).get(role.group.role)
    return (
        raised["settled"]
        if raised and raised["settled"] < role.wanted_replicas <= raised["replicas"]
        else None
    )


def _settled_count(noted: list[int], wanted: int, returning: int | None) -> int | None:
    """What the marks say, unless the Deployment has since been scaled beyond what they or status explain."""
    if not noted:
        return returning
    return min(max(*noted, wanted - len(noted) if returning is None else 0), wanted)
