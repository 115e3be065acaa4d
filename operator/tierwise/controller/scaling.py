"""How many replicas a Deployment is given."""

from tierwise.snapshot.tiers import RoleView
from tierwise_optimizer.plan import TierPlan
from tierwise_optimizer.problem import Role


def replica_count(role: RoleView, plan: TierPlan) -> int:
    """A replica that is marked for a peer runs nowhere, so a mark never lowers the count."""
    local = len(plan.nodes(role.group.role))
    marked = sum(plan.burst.values()) if role.group.role is Role.ACTIVE else 0
    return max(local, min(role.wanted_replicas, local + marked))


def is_all_marked(plan: TierPlan) -> bool:
    return bool(plan.burst) and not plan.active
