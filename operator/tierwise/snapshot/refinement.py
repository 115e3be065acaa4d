"""A snapshot as admission reads it. Refining one a second time changes nothing."""

from collections import Counter
from dataclasses import replace

from tierwise.snapshot import requests
from tierwise.snapshot.cluster import Snapshot
from tierwise.snapshot.eco import eco_faults
from tierwise.snapshot.network import bandwidth_faults
from tierwise.snapshot.nodes import NodeView


def refined(snapshot: Snapshot) -> Snapshot:
    """Placeholders of held room are no strangers, and a bad eco-efficiency or bandwidth is a fault."""
    ours = {
        id(pod) for service in snapshot.services for pods in service.placeholders.values() for pod in pods
    }
    objects = snapshot.objects
    faults = tuple(dict.fromkeys((*snapshot.faults, *eco_faults(objects), *bandwidth_faults(objects))))
    nodes = tuple(_without(node, ours) for node in snapshot.nodes) if ours else snapshot.nodes
    return replace(snapshot, nodes=nodes, faults=faults)


def _without(node: NodeView, ours: set[int]) -> NodeView:
    held = [Counter(requests.pod_demand(pod)) for pod in node.strangers if id(pod) in ours]
    if not held:
        return node
    strangers = tuple(pod for pod in node.strangers if id(pod) not in ours)
    return replace(node, strangers=strangers, taken=dict(Counter(node.taken) - sum(held, Counter[str]())))
