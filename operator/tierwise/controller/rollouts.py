"""Rollouts whose surge pod has no room."""

from tierwise.api.builtin import Workload
from tierwise.api.pods import Pod
from tierwise.controller.scaling import replica_count
from tierwise.snapshot import pod_state
from tierwise.snapshot.tiers import RoleView
from tierwise_optimizer.plan import TierPlan
from tierwise_optimizer.problem import Role

# From this many replicas, Kubernetes' default of 25% lets an old pod go first.
_SELF_SUFFICIENT = 4


def has_two_revisions(role: RoleView) -> bool:
    return len({pod_state.revision(pod) for pod in role.pods if pod_state.is_alive(pod)}) > 1


def stops_old_pod_first(role: RoleView, plan: TierPlan) -> bool:
    """Whether our Deployment gets `maxUnavailable: 1`. Once given, it stays until the rollout has ended."""
    if role.group.role is Role.PASSIVE:
        return True
    if role.adopted or role.deployment is None:
        return False
    if len(plan.active) < 2 or replica_count(role, plan) >= _SELF_SUFFICIENT:
        return False
    given = role.deployment.parsed(Workload).spec.strategy.rolling_update.max_unavailable == 1
    return has_two_revisions(role) and (given or _homeless_surge_pod(role) is not None)


def blockage(role: RoleView, plan: TierPlan) -> str | None:
    """The scheduler's message, if nothing is on the move and no old pod may stop to make room."""
    pod = _homeless_surge_pod(role)
    if pod is None or role.deployment is None:
        return None
    if not all(pod_state.is_ready(each) or pod_state.awaits_any_node(each) for each in role.pods):
        return None
    spec = role.deployment.parsed(Workload).spec
    allowed = 1 if stops_old_pod_first(role, plan) else spec.strategy.rolling_update.max_unavailable
    if isinstance(allowed, str):
        allowed = spec.replicas * int(allowed.removesuffix("%")) // 100
    if sum(map(pod_state.is_ready, role.pods)) > spec.replicas - allowed:
        return None
    refusal = pod.status.condition("PodScheduled")
    return refusal.message if refusal else None


def _homeless_surge_pod(role: RoleView) -> Pod | None:
    """The newest one that the scheduler cannot place while a pod of another revision runs."""
    waiting = filter(pod_state.awaits_any_node, role.pods)
    pod = max(waiting, key=lambda pod: (pod.metadata.creation_timestamp, pod.metadata.name), default=None)
    running = {pod_state.revision(each) for each in role.pods if pod_state.is_ready(each)}
    return pod if pod and running - {pod_state.revision(pod)} else None
