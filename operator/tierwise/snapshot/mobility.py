"""Why a pod may not be replaced by one that starts beside it."""

from tierwise.api import names
from tierwise.api.builtin import Workload
from tierwise.api.pods import Metadata, Pod
from tierwise.snapshot.budgets import Budgets
from tierwise.snapshot.tiers import RoleView

# What people write to keep node autoscalers from moving a pod for the sake of cost.
_OTHERS_MARKS = {
    "karpenter.sh/do-not-disrupt": "true",
    "cluster-autoscaler.kubernetes.io/safe-to-evict": "false",
}


def overlap_hindrance(role: RoleView) -> str | None:
    if role.spec.claims:
        return "it has a volume claim"
    if role.deployment and role.deployment.parsed(Workload).spec.strategy.type == "Recreate":
        return "its Deployment has the strategy Recreate"
    return None


def move_hindrance(role: RoleView, pod: Pod, service: Metadata, budgets: Budgets) -> str | None:
    deployment = role.deployment.metadata if role.deployment else pod.metadata
    if any(map(is_marked_to_stay, (pod.metadata, deployment, service))):
        return f"it has the annotation {names.DO_NOT_MOVE_ANNOTATION}"
    if budget := budgets.forbidding(pod):
        return f"PodDisruptionBudget {budget} lets no pod go, even with one to spare"
    return overlap_hindrance(role)


def is_marked_to_stay(metadata: Metadata) -> bool:
    """Any value but "false" counts, because a misspelt mark should not let a pod move."""
    return metadata.annotations.get(names.DO_NOT_MOVE_ANNOTATION, "false") != "false"


def shuns_autoscalers(pod: Pod) -> bool:
    return any(pod.metadata.annotations.get(key) == value for key, value in _OTHERS_MARKS.items())
