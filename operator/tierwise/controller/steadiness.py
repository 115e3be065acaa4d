"""Sparing the solver a search when only the room on a peer has changed, and nothing needs that room."""

from collections.abc import Callable
from dataclasses import replace

from tierwise.decision.outcome import Decision
from tierwise.snapshot.cluster import Snapshot
from tierwise_optimizer.problem import BurstMode


def steadily(
    decide: Callable[[Snapshot], Decision], snapshot: Snapshot, previous: Decision | None
) -> Decision:
    """Decide with the room as it was. That stands if the plan has no use for a peer either way."""
    if previous is None or _looks_to_peers(previous):
        return decide(snapshot)
    old = previous.snapshot.peer_views
    stale = {
        name: replace(view, nodes=old[name].nodes)
        for name, view in snapshot.peer_views.items()
        if name in old and old[name].nodes is not view.nodes
    }
    if stale and not _looks_to_peers(
        decision := decide(replace(snapshot, peer_views={**snapshot.peer_views, **stale}))
    ):
        return decision
    return decide(snapshot)


def _looks_to_peers(decision: Decision) -> bool:
    """A service that is valued, lacks a tier or has a full site might do better with more room."""
    problem = decision.problem
    if any(siting.limits for siting in decision.sitings.values()):
        return True
    return problem.burst is BurstMode.WHEN_CHEAPER or any(
        service.valued or not planned.admitted or any(tier.burst or not tier.active for tier in planned.tiers)
        for service, planned in zip(problem.services, decision.plan.services, strict=True)
        if service.patterns
    )
