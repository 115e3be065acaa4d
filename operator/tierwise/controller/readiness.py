"""Whether the cluster has come to match an admitted service's plan, and what stands in the way."""

from collections import Counter
from collections.abc import Collection, Iterator

from tierwise.api import kinds
from tierwise.api.builtin import Node, Workload
from tierwise.controller.burst_workloads import remote_revision
from tierwise.controller.scaling import is_all_marked, is_miscounted, replica_count
from tierwise.decision.outcome import Outcome, Refusal
from tierwise.snapshot import marks, pod_state, rollouts
from tierwise.snapshot.marks import Cause, Stage
from tierwise.snapshot.objects import Objects
from tierwise.snapshot.tiers import RoleView, TierView
from tierwise_optimizer.plan import TierPlan

PROGRESSING = "Progressing"
PEER_UNREACHABLE = "PeerUnreachable"
_PEER_REFUSED = "PeerRefused"


def ready_pods(role: RoleView) -> int:
    return sum(map(pod_state.is_ready, role.pods))


def promoted_pods(tier: TierView) -> list[str]:
    pods = tier.passive.pods
    return sorted(
        pod.metadata.name for pod in pods if marks.stage(pod) is Stage.SERVING and pod_state.is_ready(pod)
    )


def is_serving(outcome: Outcome) -> bool:
    """Whether every tier has its planned active pods Ready."""
    return not any(
        is_all_marked(tier.active, plan)
        or _unready(tier.active, plan)
        or tier.active.abroad.unmet(tier.active.abroad.started(plan.burst))
        for tier, plan in outcome.placed_tiers()
    )


def awaited_peers(outcome: Outcome) -> list[str]:
    """Those that have yet to take their part of a new service. If one refuses, it gets nothing here."""
    if any(tier.active.deployment for tier in outcome.service.tiers):
        return []
    return sorted(
        {
            peer
            for tier, plan in outcome.placed_tiers()
            for peer in tier.active.abroad.started(plan.burst)
            if not tier.active.abroad.on(peer).replicas
        }
    )


def obstacle(outcome: Outcome, nodes_without_pool: Collection[str], objects: Objects) -> Refusal | None:
    if absent := [plan.name for tier, plan in outcome.placed_tiers() if is_all_marked(tier.active, plan)]:
        return Refusal(
            "AllReplicasMarked",
            f"every active replica of {', '.join(absent)} is marked for a peer, so none is planned here",
        )
    waiting, unheld = [], set[str]()
    for tier, plan in outcome.placed_tiers():
        for role in tier.roles:
            if is_just_moving(role):
                continue
            if refusal := _dead_end(role, plan):
                return refusal
            if lag := _shortage(role, plan, objects) or _lag(role, plan):
                waiting.append(f"{tier.spec.name} ({role.group.role}) {lag}")
            unheld.update(
                node for node in plan.passive if role is tier.passive and node in nodes_without_pool
            )
    if unheld:
        waiting.append(f"the backup pool is not yet held on {', '.join(sorted(unheld))}")
    abroad = [each for tier, plan in outcome.placed_tiers() for each in _remote_lags(tier, plan)]
    reasons = {each.reason for each in abroad} | ({PROGRESSING} if waiting else set())
    reason = next((each for each in (_PEER_REFUSED, PROGRESSING, PEER_UNREACHABLE) if each in reasons), None)
    return Refusal(reason, "; ".join([*waiting, *(each.message for each in abroad)])) if reason else None


def _remote_lags(tier: TierView, plan: TierPlan) -> Iterator[Refusal]:
    abroad = tier.active.abroad
    started = abroad.started(plan.burst)
    for peer in sorted({*started, *abroad.outposts}):
        there, planned, subject = abroad.on(peer), started.get(peer, 0), f"{plan.name} on {peer}"
        if there.replicas and not there.is_observed:
            if planned:
                yield Refusal(
                    PEER_UNREACHABLE, f"{subject} is out of sight, and counts through the grace period"
                )
        elif there.ready < planned:
            yield Refusal(PROGRESSING, f"{subject} has {there.ready} of {planned} pods Ready")
        elif planned and there.template != remote_revision(tier):
            yield (
                Refusal(_PEER_REFUSED, f"{subject} is out of date: {there.obstacle}")
                if there.obstacle and there.template
                else Refusal(PROGRESSING, f"{subject} is rolling out")
            )
        elif peer in abroad.connected and there.replicas > planned + there.stranded:
            yield Refusal(PROGRESSING, f"{subject} is scaling down")


def is_just_moving(role: RoleView) -> bool:
    """A move of our own choosing takes nothing from a tier, so it does not make the service unready."""
    causes = {mark.cause for pod in role.pods if (mark := marks.departure(pod))}
    return (
        causes == {Cause.REPACKING}
        and all(each.cause is Cause.REPACKING for each in role.transit.departing)
        and ready_pods(role) >= role.settled_replicas
        and len(role.staying) <= role.settled_replicas <= role.wanted_replicas <= role.settled_replicas + 1
        and not rollouts.has_two_revisions(role)
    )


def _unready(role: RoleView, plan: TierPlan) -> Counter[str]:
    """By node, the planned replicas that have no Ready pod."""
    ready = Counter(pod.spec.node_name for pod in role.staying if pod_state.is_ready(pod))
    return Counter(plan.nodes(role.group.role)) - ready


def _dead_end(role: RoleView, plan: TierPlan) -> Refusal | None:
    if (failure := rollouts.replica_failure(role)) and _unready(role, plan) and not role.transit.squeeze:
        return Refusal("PodsRefused", f"Deployment {role.deployment_name}: {failure}")
    if (squeeze := role.transit.squeeze) and squeeze.hindrance:
        return Refusal(
            "RolloutBlocked",
            f"Deployment {role.deployment_name} has no room for a new pod, and may stop no old one because "
            f"{squeeze.hindrance}: {squeeze.why}",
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
    if any(marks.promotion(pod) for pod in role.staying):
        return "has a pod that has yet to step back"
    if sum(map(pod_state.is_alive, role.pods)) > wanted:
        return "is rolling out" if rollouts.has_two_revisions(role) else "is scaling down"
    counts = {deployment.spec.replicas, status.replicas, status.updated_replicas}
    settled = counts == {wanted} and status.observed_generation >= deployment.metadata.generation
    return None if settled and not (role.transit.squeeze or is_miscounted(role)) else "is rolling out"
