"""A decision as the starting point for moves: where its replicas are, and which pods may leave."""

from collections import Counter
from dataclasses import replace

from tierwise.api import kinds
from tierwise.api.pods import Pod
from tierwise.decision.carrying import peak_flows
from tierwise.decision.outcome import Decision, Outcome
from tierwise.decision.quotas import quota_shortage
from tierwise.decision.settlement import tier_as_planned
from tierwise.snapshot import marks, pod_state
from tierwise.snapshot.budgets import Budgets
from tierwise.snapshot.mobility import is_marked_to_stay, move_hindrance, shuns_autoscalers
from tierwise.snapshot.objects import Objects
from tierwise.snapshot.rollouts import has_two_revisions
from tierwise.snapshot.tiers import RoleView
from tierwise_optimizer.problem import Flow, Group, Problem, Role
from tierwise_optimizer.transition.running import Move, Places, with_running


def as_planned(decision: Decision) -> Problem:
    """The problem, with every planned replica running."""
    places = {
        Group(service.name, tier.name, role): Counter(tier.nodes(role))
        for service in decision.plan.services
        for tier in service.tiers
        for role in Role
    }
    # A move changes no pattern, so what a service gains plays no part in it.
    services = (
        replace(each, terms=(), valued=False, displaceable=False) if each.terms or each.valued else each
        for each in decision.problem.services
    )
    running = [with_running(each, places) for each in services]
    if not (flows := decision.network.problem.flows):
        return replace(decision.problem, services=tuple(running))
    # Replicas that are only marked for a peer take their share of a flow too.
    bursting = (
        replace(each, tiers=tuple(map(tier_as_planned, each.tiers, planned.tiers)))
        if any(tier.burst for tier in planned.tiers)
        else each
        for each, planned in zip(running, decision.plan.services, strict=True)
    )
    return replace(decision.problem, services=tuple(bursting), flows=flows)


def flows_at_peak(decision: Decision) -> tuple[Flow, ...]:
    """A move cannot tell a held slot from a replica, so the limits must hold whichever it is."""
    return peak_flows(decision.network.problem.flows, decision.plan, decision.network.serving)


def movable_pods(outcome: Outcome, role: RoleView, objects: Objects) -> list[Pod]:
    deployment = role.deployment
    if deployment is None or outcome.burst() or has_two_revisions(role) or quota_shortage(objects, role):
        return []
    budgets = Budgets(objects)
    return [
        pod
        for pod in role.staying
        if pod_state.is_ready(pod)
        and not (pod.spec.node_name == role.spec.node_name or marks.promotion(pod) or shuns_autoscalers(pod))
        and _may_leave(pod.spec.node_name, objects)
        and not move_hindrance(role, pod, outcome.service.item.metadata, budgets)
    ]


def movable_placeholders(outcome: Outcome, role: RoleView, objects: Objects) -> list[Pod]:
    """A held slot moves as a replica does, or it would keep its node on for ever."""
    pods = outcome.service.placeholders.get(role.group.tier, ()) if role.group.role is Role.ACTIVE else ()
    if not pods or outcome.burst() or quota_shortage(objects, role):
        return []
    return [pod for pod in pods if pod_state.is_alive(pod) and _may_leave(pod.spec.node_name, objects)]


def _may_leave(name: str, objects: Objects) -> bool:
    node = objects.get(kinds.NODE, "", name)
    return node is not None and not is_marked_to_stay(node.metadata)


def find_moves(
    problem: Problem, movable: Places, min_gain: float, time_limit_s: float, peak: tuple[Flow, ...] = ()
) -> tuple[Move, ...]:
    # OR-Tools is slow to load, and the operator's main process does not need it.
    from tierwise_optimizer.transition.repacking import repack

    return repack(problem, movable, min_gain, time_limit_s, peak_flows=peak)
