"""Departing pods that serve nothing, and that a smaller Deployment would not remove in time."""

from collections.abc import Iterator

from tierwise.api import kinds
from tierwise.api.builtin import Node
from tierwise.controller import writes
from tierwise.controller.writes import Write
from tierwise.decision.outcome import Outcome
from tierwise.snapshot import node_state, pod_state
from tierwise.snapshot.marks import Cause
from tierwise.snapshot.objects import Objects
from tierwise.snapshot.rollouts import replica_failure
from tierwise.snapshot.tiers import RoleView
from tierwise.snapshot.transit import Departure


def straggler_writes(outcome: Outcome, objects: Objects) -> Iterator[Write]:
    for tier in outcome.service.tiers:
        for role in tier.roles:
            for each in (*role.transit.departing, *role.transit.hindered):
                if not pod_state.is_ready(each.pod) and _must_go(role, each, objects):
                    yield writes.delete(kinds.POD, each.pod.metadata)


def _must_go(role: RoleView, departure: Departure, objects: Objects) -> bool:
    pod = departure.pod
    if departure.cause is Cause.NODE_LOST:
        # Its successor cannot exist beside it. A stale Lease is not proof enough to stop it first.
        is_in_the_way = departure.hindrance or "exceeded quota" in (replica_failure(role) or "")
        node = objects.find(kinds.NODE, Node, "", pod.spec.node_name)
        return bool(is_in_the_way) and (
            node_state.is_lost(node, ())
            and not node_state.outlasts_its_node(pod)
            and not _are_most_lost(objects)
        )
    # If the successors have started and are no more Ready than it is, waiting for them would block a drain.
    started = [each for each in role.staying if each.status.phase == "Running"]
    return (
        departure.cause is not Cause.REPACKING
        and not departure.hindrance
        and len(started) >= role.settled_replicas > sum(map(pod_state.is_ready, started))
    )


def _are_most_lost(objects: Objects) -> bool:
    lost = [node_state.is_lost(node, ()) for node in objects.valid(kinds.NODE, Node)]
    return sum(lost) > node_state.MOST_LOST_SHARE * len(lost)
