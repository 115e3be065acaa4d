"""Whether the pods that are marked to move for a rule should still go."""

from collections import Counter
from collections.abc import Iterator

from tierwise.api.pods import Pod
from tierwise.decision.breaches import Replica, breaches
from tierwise.decision.outcome import TURNED_AWAY, Decision, Outcome
from tierwise.decision.service_rules import ServiceRules
from tierwise.snapshot import marks, pod_state
from tierwise.snapshot.marks import Cause
from tierwise.snapshot.tiers import RoleView
from tierwise_optimizer.plan import TierPlan
from tierwise_optimizer.problem import Role


def marked_pods(outcome: Outcome) -> list[Pod]:
    return [pod for role, _ in _moving(outcome) for pod in _marked(role)]


def needless_pods(outcome: Outcome, decision: Decision) -> list[Pod]:
    """Those that break no rule. They are judged without their successors, which mend a spread at once."""
    before = [
        TierPlan(
            tier.spec.name,
            _nodes_before(tier.active),
            _nodes_before(tier.passive),
            {peer: each.running for peer, each in tier.active.abroad.outposts.items()},
        )
        for tier in outcome.service.tiers
    ]
    found = breaches(outcome.service, ServiceRules(decision.snapshot), before, before)
    astray = {replica for breach in found for replica in breach.replicas}
    return [
        pod
        for role, _ in _moving(outcome)
        for pod in _marked(role)
        if Replica(role.group.tier, role.group.role, pod.spec.node_name) not in astray
    ]


def harm(outcome: Outcome, decision: Decision) -> str | None:
    """What the successors would cost, now that the room which they were to have has gone."""
    if outcome.refusal and outcome.refusal.reason in TURNED_AWAY:
        return "the service would not fit"
    awaited = Counter[str]()
    for role, plan in _moving(outcome) if outcome.admitted else ():
        planned = plan.nodes(role.group.role)
        if plan.burst and role.group.role is Role.ACTIVE and len(planned) < role.settled_replicas:
            return "its successor would go to a peer"
        awaited += Counter(planned) - Counter(pod.spec.node_name for pod in role.staying)
    loser = next((name for name, node in _given_up(decision) if node in awaited), None)
    return loser and f"its successor would take room from {loser}"


def _moving(outcome: Outcome) -> Iterator[tuple[RoleView, TierPlan]]:
    return ((role, plan) for tier, plan in outcome.placed_tiers() for role in tier.roles if _marked(role))


def _marked(role: RoleView) -> list[Pod]:
    return [
        each.pod for each in role.transit.departing if each.cause is Cause.RULE and marks.departure(each.pod)
    ]


def _nodes_before(role: RoleView) -> tuple[str, ...]:
    staying = sorted(
        role.staying, key=lambda pod: (pod.metadata.creation_timestamp, not pod_state.is_ready(pod))
    )
    pods = [*(each.pod for each in role.transit.departing), *(pod for pod in staying if pod.spec.node_name)]
    return tuple(pod.spec.node_name for pod in pods[: role.settled_replicas])


def _given_up(decision: Decision) -> Iterator[tuple[str, str]]:
    """Each service and node at which the plan drops a running replica or a held slot."""
    asked = decision.asked or decision.problem
    for service, planned in zip(asked.services, decision.plan.services, strict=True):
        for tier, plan in zip(service.tiers, planned.tiers, strict=True):
            for role in Role:
                dropped = Counter(tier.replicas(role).running) - Counter(plan.nodes(role))
                yield from ((service.name, node) for node in dropped)
