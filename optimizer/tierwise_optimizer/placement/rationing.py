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
    def __init__(self, layout: Layout, quotas: Collection[IndexedQuota]) -> None:
        self._layout, self._instance = layout, layout.instance
        self._spare = {quota: layout.quota_room[quota] for quota in quotas}
        groups = self._instance.groups
        self._unserved = {quota: len({groups[group].service for group in quota.usage}) for quota in quotas}

    def cover(self, *groups: IndexedGroup) -> list[IndexedQuota]:
        return [q for q in self._instance.quotas_of(*groups) if q in self._spare] if self._spare else []

    def is_overdrawn(self, group: IndexedGroup) -> bool:
        """Then the group can get no new replica."""
        return any(self._spare[quota] < 0 for quota in self.cover(group))

    def draw(self, service: IndexedService, counts: Ints, *, may_recall: bool) -> tuple[Bools, Ints]:
        """Given counts by choice and group: the choices within the ration, and by group how many replicas
        must stay burst.
        """
        layout, allowed = self._layout, np.ones(len(counts), dtype=bool)
        quotas = [quota for quota in self.cover(*service.groups) if self._spare[quota] >= 0]
        if not quotas:
            return allowed, np.zeros(len(service.groups), dtype=np.int64)
        usage = np.array([[q.usage.get(g.index, 0) for q in quotas] for g in service.groups], dtype=object)
        away = np.array([sum(layout.burst[g.index].values()) for g in service.groups]) * usage.any(axis=1)
        now = (service.counts(layout.choices[service.index]) - away) @ usage
        share = np.array([self._spare[quota] // self._unserved[quota] for quota in quotas], dtype=object)
        left = share.copy()
        for at in np.flatnonzero(away) if may_recall else ():
            recalled = min(
                away[at], *(room // need for room, need in zip(left, usage[at], strict=True) if need)
            )
            away[at] -= recalled
            left -= recalled * usage[at]
        extra = np.maximum(counts - away, 0) @ usage - now
        allowed = (extra <= share).all(axis=1)
        for quota, most in zip(quotas, extra[allowed].max(axis=0), strict=True):
            self._spare[quota] -= most
            self._unserved[quota] -= 1
        return allowed, away.astype(np.int64)
