"""Pods that are stopped so that others get their room. Those others wait for it, and the plan stands."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime

from tierwise.api.pods import Pod
from tierwise.decision.outcome import Decision, Outcome
from tierwise.snapshot import pod_state
from tierwise.snapshot.cluster import Snapshot
from tierwise.snapshot.tiers import TierView

# A pod that outlasts its grace period by this much may never go.
_OVERTIME_S = 30.0


def stopped_pods(snapshot: Snapshot) -> frozenset[str]:
    """The uids of those whose tier has been scaled to 0, and may be stopped."""
    return _due(
        pod
        for service in snapshot.services
        if service.spec and not service.faults
        for tier in service.tiers
        if tier.spec.optional or (service.spec.value and service.spec.value.displaceable)
        for pod in _unwanted(tier)
    )


def yielding_pods(decision: Decision) -> frozenset[str]:
    """The uids of those that are displaced or of omitted tiers, also before they are told to stop."""
    giving_way = _due(
        pod for outcome in decision.outcomes if outcome.admitted for pod in _giving_way(outcome)
    )
    return giving_way | _due(
        pod
        for outcome in decision.outcomes
        for tier, plan in outcome.placed_tiers()
        if not (plan.active or plan.burst) and (outcome.admitted or outcome.displaced)
        for pod in (*tier.active.pods, *tier.passive.pods, *outcome.service.placeholders.get(plan.name, ()))
    )


def _giving_way(outcome: Outcome) -> Iterator[Pod]:
    """Those of a displaceable service on nodes where it is to have fewer, once a peer serves for them."""
    spec = outcome.service.spec
    for tier, plan in outcome.placed_tiers() if spec and spec.value and spec.value.displaceable else ():
        beyond = Counter(map(pod_state.node_of, tier.active.pods)) - Counter(plan.active)
        yield from (pod for pod in tier.active.pods if plan.burst and pod_state.node_of(pod) in beyond)


def _unwanted(tier: TierView) -> Iterator[Pod]:
    if tier.active.deployment and not tier.active.wanted_replicas:
        yield from (pod for role in tier.roles if not role.wanted_replicas for pod in role.pods)


def _due(pods: Iterable[Pod]) -> frozenset[str]:
    return frozenset(
        pod.metadata.uid
        for pod in pods
        if not pod_state.is_terminating(pod)
        or time.time() < datetime.fromisoformat(pod.metadata.deletion_timestamp).timestamp() + _OVERTIME_S
    )
