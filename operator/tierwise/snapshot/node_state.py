"""Nodes that are lost, and nodes that are about to go."""

from collections.abc import Collection

from tierwise.api.builtin import Node, Taint
from tierwise.api.pods import Pod
from tierwise.snapshot.marks import Cause
from tierwise.snapshot.matching import tolerates

MOST_LOST_SHARE = 0.55
"""Beyond this share of lost nodes, Kubernetes itself suspects the network and slows its evictions."""
_UNREACHABLE = Taint(key="node.kubernetes.io/unreachable", effect="NoExecute")
_USUAL_TOLERATION_S = 300
_REMOVAL_TAINTS = (
    "ToBeDeletedByClusterAutoscaler",
    "karpenter.sh/disrupted",
    "cloud.google.com/impending-node-termination",
    "aws-node-termination-handler/spot-itn",
    "aws-node-termination-handler/asg-lifecycle-termination",
)


def is_lost(node: Node | None, silent: Collection[str]) -> bool:
    if node is None:
        return True
    ready = node.status.condition("Ready")
    return node.metadata.name in silent or (ready is not None and ready.status != "True")


def threat(pod: Pod, node: Node | None, silent: Collection[str]) -> Cause | None:
    """What has befallen the node to which this pod is bound."""
    if node is None or is_lost(node, silent):
        return Cause.NODE_LOST
    for taint in node.spec.taints:
        # Under NoExecute Kubernetes replaces the pod at once, and a successor of ours would be one too many.
        announces = taint.key in _REMOVAL_TAINTS and taint.effect == "NoSchedule"
        if announces and not any(tolerates(each, taint) for each in pod.spec.tolerations):
            return Cause.NODE_RETIRING
    return None


def outlasts_its_node(pod: Pod) -> bool:
    """Whether its owner has asked Kubernetes to leave it on a silent node for longer than usual."""
    first = next((each for each in pod.spec.tolerations if tolerates(each, _UNREACHABLE)), None)
    return first is not None and (
        first.toleration_seconds is None or first.toleration_seconds > _USUAL_TOLERATION_S
    )
