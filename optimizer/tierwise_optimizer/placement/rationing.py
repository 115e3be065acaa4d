"""Keep the compiled search, which knows no quotas, within some of them.

Each service gets a ration: what it takes now, and a share of what is left. It may then do whatever would
stay within that ration even if every free replica were local.
"""

from collections.abc import Collection

import numpy as np

from tierwise_optimizer.placement.arrays import Bools, Ints
from tierwise_optimizer.placement.instance import IndexedGroup, IndexedService
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.quotas import IndexedQuota


class Rations:
    """`away` is by group how many replicas must stay burst."""

    def __init__(self, layout: Layout, quotas: Collection[IndexedQuota], *, may_recall: bool) -> None:
        self._layout, self._instance = layout, layout.instance
        groups = self._instance.groups
        self._spare = {quota: layout.quota_room[quota] for quota in quotas}
        self._unserved = {quota: len({groups[group].service for group in quota.usage}) for quota in quotas}
        covered = sorted({group for quota in quotas for group in quota.usage if layout.burst[group]})
        self.away = {group: sum(layout.burst[group].values()) for group in covered}
        if may_recall:
            for group in sorted((groups[index] for index in covered), key=self._saving, reverse=True):
                self._recall(group)

    def is_overdrawn(self, group: IndexedGroup) -> bool:
        """Then the group can get no new replica."""
        return any(self._spare[quota] < 0 for quota in self._over(group))

    def draw(self, service: IndexedService, counts: Ints) -> Bools:
        """Given counts by choice and group, the choices that are within the service's ration."""
        quotas = [quota for quota in self._over(*service.groups) if self._spare[quota] >= 0]
        if not quotas:
            return np.ones(len(counts), dtype=bool)
        usage = np.array([[q.usage.get(g.index, 0) for q in quotas] for g in service.groups], dtype=np.int64)
        extra = (counts - service.counts(self._layout.choices[service.index])) @ usage
        shares = [self._spare[quota] // self._unserved[quota] for quota in quotas]
        allowed: Bools = np.count_nonzero(extra > shares, axis=1) == 0
        for quota, most in zip(quotas, extra[allowed].max(axis=0).tolist(), strict=True):
            self._spare[quota] -= most
            self._unserved[quota] -= 1
        return allowed

    def _over(self, *groups: IndexedGroup) -> list[IndexedQuota]:
        return [q for q in self._instance.quotas_of(*groups) if q in self._spare] if self._spare else []

    def _saving(self, group: IndexedGroup) -> float:
        """What a replica saves by coming home, for the share that it takes of its scarcest quota."""
        share = max(quota.usage[group.index] / (quota.room + 1) for quota in self._over(group))
        return max(group.prices[peer] for peer in self._layout.burst[group.index]) / share

    def _recall(self, group: IndexedGroup) -> None:
        usage = {quota: quota.usage[group.index] for quota in self._over(group)}
        count = min(self.away[group.index], *(max(self._spare[q], 0) // need for q, need in usage.items()))
        self.away[group.index] -= count
        for quota, amount in usage.items():
            self._spare[quota] -= count * amount
