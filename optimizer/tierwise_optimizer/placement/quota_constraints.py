"""A quota in a CP-SAT model, which needs no more than how many replicas of each group are local."""

from collections.abc import Callable

from tierwise_optimizer.placement.formula import Flag, Formula, Terms
from tierwise_optimizer.placement.instance import IndexedGroup, Instance
from tierwise_optimizer.placement.quotas import IndexedQuota


def add_quota(
    formula: Formula,
    instance: Instance,
    quota: IndexedQuota,
    load: Terms,
    local: Callable[[IndexedGroup], Terms],
    refused: Callable[[IndexedGroup], Flag],
) -> None:
    """The load is within the quota, or else no replica under it is new."""
    if not instance.is_overdrawn(quota):
        formula.at_most(load, quota.room)
        return
    binds = formula.number(0, 1, int(formula.hinted(load) <= quota.room))
    formula.at_most(load, quota.room, when=binds)
    at_rest = formula.unless(1, binds)
    for group in (instance.groups[index] for index in quota.usage):
        stays = 1 if instance.problem.keep_running else refused(group)
        formula.at_most([*local(group), (stays, -group.running_count)], 0, when=at_rest)
