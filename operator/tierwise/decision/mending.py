"""Moving the pods that break a rule. They become departing pods, but only if that is seen to harm nobody."""

from collections import Counter
from collections.abc import Callable, Container
from dataclasses import replace

from tierwise.api.pods import Pod
from tierwise.decision.breaches import Breach, breaches
from tierwise.decision.outcome import Decision, Outcome
from tierwise.decision.service_rules import ServiceRules
from tierwise.snapshot import marks, pod_state
from tierwise.snapshot.budgets import Budgets
from tierwise.snapshot.cluster import Snapshot
from tierwise.snapshot.marks import Cause
from tierwise.snapshot.mobility import move_hindrance
from tierwise.snapshot.objects import Objects
from tierwise.snapshot.rollouts import has_two_revisions
from tierwise.snapshot.services import ServiceView
from tierwise.snapshot.tiers import RoleView
from tierwise.snapshot.transit import Departure, Transit
from tierwise_optimizer.plan import Plan

NO_ROOM_FOR_SUCCESSORS = "there is no room in which their successors would keep it"


class Mender:
    """A breach that cannot be mended is tried again only with another plan."""

    def __init__(self) -> None:
        self._failed: dict[str, tuple[Plan, list[Breach]]] = {}

    def mended(
        self, decision: Decision, decide: Callable[[Snapshot], Decision], resting: Container[str] = ()
    ) -> Decision:
        """With the pods of one breach departing, or else as it is. `resting` services are passed over."""
        failed, self._failed = self._failed, {}
        for outcome in decision.outcomes:
            if not (outcome.breaches and outcome.admitted) or outcome.service.name in resting:
                continue
            name, objects = outcome.service.name, decision.snapshot.objects
            plan, tried = failed.get(name, (None, []))
            tried = tried if plan is decision.plan else []
            self._failed[name] = decision.plan, tried
            for breach in outcome.breaches:
                if breach in tried or hindrance(outcome.service, breach, objects):
                    continue
                trial = decide(_with_departures(decision.snapshot, outcome.service, breach))
                if _is_harmless(decision, trial) and _is_kept(trial, name, breach):
                    return trial
                tried.append(breach)
        return decision


def hindrance(service: ServiceView, breach: Breach, objects: Objects) -> str | None:
    """Why its pods may not be moved now. All go together, or a successor might join one that stays."""
    if peers := sorted({each.place for each in breach.replicas if each.on_peer}):
        return f"no replica is moved from peer {', '.join(peers)} for a rule"
    budgets = Budgets(objects)
    roles = [role for tier in service.tiers if tier.spec.name in breach.rule.tiers for role in tier.roles]
    for role in roles:
        for pod in _pods(role, breach):
            if why := move_hindrance(role, pod, service.item.metadata, budgets):
                return f"pod {pod.metadata.name} stays, because {why}"
    return "its pods have to settle first" if any(map(_is_unsettled, roles)) else None


def is_mending(outcome: Outcome) -> bool:
    """Whether a pod that breaks a rule still runs."""
    return bool(outcome.breaches) or any(
        each.cause is Cause.RULE
        for tier in outcome.service.tiers
        for role in tier.roles
        for each in role.transit.departing
    )


def _is_unsettled(role: RoleView) -> bool:
    return (
        bool(role.transit.departing)
        or has_two_revisions(role)
        or len(role.staying) != role.wanted_replicas
        or any(marks.promotion(pod) or not pod.spec.node_name for pod in role.staying)
    )


def _pods(role: RoleView, breach: Breach) -> list[Pod]:
    group = role.group
    nodes = Counter(
        each.place for each in breach.replicas if (each.tier, each.role) == (group.tier, group.role)
    )
    ordered = sorted(role.staying, key=lambda pod: (pod_state.is_ready(pod), pod.metadata.name))
    return [
        pod
        for node, count in nodes.items()
        for pod in [each for each in ordered if each.spec.node_name == node][:count]
    ]


def _with_departures(snapshot: Snapshot, service: ServiceView, breach: Breach) -> Snapshot:
    def leaving(role: RoleView) -> RoleView:
        departing = tuple(Departure(pod, Cause.RULE) for pod in _pods(role, breach))
        transit = Transit(departing, role.transit.hindered, role.settled_replicas)
        return replace(role, transit=transit) if departing else role

    tiers = (
        replace(tier, active=leaving(tier.active), passive=leaving(tier.passive)) for tier in service.tiers
    )
    changed = replace(service, tiers=tuple(tiers))
    return replace(
        snapshot, services=tuple(changed if each.name == service.name else each for each in snapshot.services)
    )


def _is_harmless(before: Decision, after: Decision) -> bool:
    """Nobody is refused, resized or sent to a peer for it, or loses held room."""

    def standing(outcome: Outcome) -> object:
        return outcome.admitted, outcome.pattern, outcome.burst(), [each.count for each in outcome.held]

    pairs = zip(before.outcomes, after.outcomes, strict=True)
    return all(standing(old) == standing(new) for old, new in pairs if old.admitted)


def _is_kept(trial: Decision, name: str, breach: Breach) -> bool:
    outcome = next(each for each in trial.outcomes if each.service.name == name)
    left = breaches(outcome.service, ServiceRules(trial.snapshot), outcome.tiers, outcome.tiers)
    return all(each.rule != breach.rule for each in left)
