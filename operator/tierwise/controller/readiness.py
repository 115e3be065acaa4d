"""Whether the cluster has come to match an admitted service's plan, and what stands in the way."""

from collections import Counter
from collections.abc import Collection

from tierwise.api.builtin import Workload
from tierwise.decision.outcome import Outcome, Refusal
from tierwise.snapshot import pod_state
from tierwise.snapshot.tiers import RoleView

PROGRESSING = "Progressing"


def ready_pods(role: RoleView) -> int:
    return sum(map(pod_state.is_ready, role.pods))


def obstacle(outcome: Outcome, nodes_without_pool: Collection[str]) -> Refusal | None:
    waiting = []
    for tier, plan in outcome.placed_tiers():
        for role in tier.roles:
            planned = plan.nodes(role.group.role)
            deployment = role.deployment.parsed(Workload) if role.deployment else None
            failure = deployment.status.condition("ReplicaFailure") if deployment else None
            if failure and failure.status == "True" and ready_pods(role) < len(planned):
                return Refusal("PodsRefused", f"Deployment {role.deployment_name}: {failure.message}")
            if lag := _lag(role, deployment, planned):
                waiting.append(f"{tier.spec.name} ({role.group.role}) {lag}")
    unheld = sorted({node for tier in outcome.tiers for node in tier.passive if node in nodes_without_pool})
    if unheld:
        waiting.append(f"the backup pool is not yet held on {', '.join(unheld)}")
    return Refusal(PROGRESSING, "; ".join(waiting)) if waiting else None


def _lag(role: RoleView, deployment: Workload | None, planned: tuple[str, ...]) -> str | None:
    ready = Counter(pod.spec.node_name for pod in role.pods if pod_state.is_ready(pod))
    if short := (Counter(planned) - ready).total():
        return f"has {len(planned) - short} of {len(planned)} pods Ready"
    if deployment is None:
        return None
    if sum(map(pod_state.is_alive, role.pods)) > len(planned) == deployment.status.updated_replicas:
        return "is scaling down"
    status = deployment.status
    counts = {deployment.spec.replicas, status.replicas, status.updated_replicas}
    return (
        None
        if counts == {len(planned)} and status.observed_generation >= deployment.metadata.generation
        else "is rolling out"
    )
