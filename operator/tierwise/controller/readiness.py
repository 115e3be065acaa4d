"""Whether the cluster has come to match an admitted service's plan, and what stands in the way."""

from collections import Counter
from collections.abc import Collection

from tierwise.api import kinds
from tierwise.api.builtin import Node, Workload
from tierwise.controller import rollouts
from tierwise.controller.scaling import is_all_marked, replica_count
from tierwise.decision.outcome import Outcome, Refusal
from tierwise.snapshot import pod_state
from tierwise.snapshot.objects import Objects
from tierwise.snapshot.tiers import RoleView
from tierwise_optimizer.plan import TierPlan

PROGRESSING = "Progressing"


def ready_pods(role: RoleView) -> int:
    return sum(map(pod_state.is_ready, role.pods))


def is_serving(outcome: Outcome) -> bool:
    """Whether every tier has its planned active pods Ready."""
    return not any(
        is_all_marked(plan) or _unready(tier.active, plan) for tier, plan in outcome.placed_tiers()
    )


def obstacle(outcome: Outcome, nodes_without_pool: Collection[str], objects: Objects) -> Refusal | None:
    if absent := [plan.name for plan in outcome.tiers if is_all_marked(plan)]:
        return Refusal(
            "AllReplicasMarked",
            f"every active replica of {', '.join(absent)} is marked for a peer, so none is planned here",
        )
    waiting = []
    for tier, plan in outcome.placed_tiers():
        for role in tier.roles:
            if refusal := _dead_end(role, plan):
                return refusal
            if lag := _shortage(role, plan, objects) or _lag(role, plan):
                waiting.append(f"{tier.spec.name} ({role.group.role}) {lag}")
    unheld = sorted({node for tier in outcome.tiers for node in tier.passive if node in nodes_without_pool})
    if unheld:
        waiting.append(f"the backup pool is not yet held on {', '.join(unheld)}")
    return Refusal(PROGRESSING, "; ".join(waiting)) if waiting else None


def _unready(role: RoleView, plan: TierPlan) -> Counter[str]:
    """By node, the planned replicas that have no Ready pod."""
    ready = Counter(pod.spec.node_name for pod in role.pods if pod_state.is_ready(pod))
    return Counter(plan.nodes(role.group.role)) - ready


def _dead_end(role: RoleView, plan: TierPlan) -> Refusal | None:
    failure = role.deployment.parsed(Workload).status.condition("ReplicaFailure") if role.deployment else None
    if failure and failure.status == "True" and ready_pods(role) < len(plan.nodes(role.group.role)):
        return Refusal("PodsRefused", f"Deployment {role.deployment_name}: {failure.message}")
    if not _unready(role, plan) and (why := rollouts.blockage(role, plan)):
        return Refusal(
            "RolloutBlocked",
            f"Deployment {role.deployment_name} has no room for a new pod, and may stop no old one: {why}",
        )
    return None


def _shortage(role: RoleView, plan: TierPlan, objects: Objects) -> str | None:
    if not (unready := _unready(role, plan)):
        return None
    planned = len(plan.nodes(role.group.role))
    causes = "".join(
        f", and node {name} is not Ready"
        for name in sorted(unready)
        if (node := objects.find(kinds.NODE, Node, "", name))
        and (ready := node.status.condition("Ready"))
        and ready.status != "True"
    )
    return f"has {planned - unready.total()} of {planned} pods Ready{causes}"


def _lag(role: RoleView, plan: TierPlan) -> str | None:
    if role.deployment is None:
        return None
    deployment, wanted = role.deployment.parsed(Workload), replica_count(role, plan)
    status = deployment.status
    if sum(map(pod_state.is_alive, role.pods)) > wanted:
        return "is rolling out" if rollouts.has_two_revisions(role) else "is scaling down"
    counts = {deployment.spec.replicas, status.replicas, status.updated_replicas}
    settled = counts == {wanted} and status.observed_generation >= deployment.metadata.generation
    return None if settled else "is rolling out"
