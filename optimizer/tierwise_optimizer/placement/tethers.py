"""Keep the compiled search from what it cannot know of peers: their nodes, slots, slacks and cost caps.

It first ignores them, so that its bounds hold. What it then breaks is *tethered*: those replicas may stay at
their peers or come home, and no others join them.
"""

from dataclasses import dataclass

import numpy as np

from tierwise_optimizer.placement.arrays import Bools
from tierwise_optimizer.placement.instance import REFUSED, IndexedGroup, IndexedService
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.soundness import detour, excess, overfull_peers


@dataclass(frozen=True)
class Tethers:
    services: frozenset[int] = frozenset()
    peers: frozenset[int] = frozenset()

    def __bool__(self) -> bool:
        return bool(self.services or self.peers)

    def binds(self, group: IndexedGroup, peer: int) -> bool:
        return group.service in self.services or peer in self.peers or not group.outposts[peer].openings

    def tightened(self, layout: Layout) -> "Tethers | None":
        """None if the layout breaks nothing. Starting again for each of many services would take too long."""
        instance = layout.instance
        limited = {s.index for s in instance.services if s.has_slack or s.cap}
        bursting = [group for group in instance.groups if layout.burst[group.index]]
        broken = {index for index in limited if excess(layout, instance.services[index])} | {
            g.service for g in bursting for p, at in g.outposts.items() if layout.beyond(g, p) > at.openings
        }
        if broken:
            return Tethers(self.services.union(broken, limited if self.services else ()), self.peers)
        peers = overfull_peers(layout, *bursting)
        return Tethers(self.services, self.peers | peers) if peers else None

    def allows(self, layout: Layout, service: IndexedService, choices: list[int]) -> Bools:
        """Which choices keep to the slack and the cap, if no more replicas burst and under a cap no fewer."""
        if service.index not in self.services:
            return np.ones(len(choices), dtype=bool)
        lost, present = detour(layout, service), layout.choices[service.index]
        slacks = (service.terms[choice].slack for choice in choices)
        within = np.array([slack is None or lost <= slack for slack in slacks])
        if cap := service.cap:
            charges = np.array([cap.charges[group.index] for group in service.groups], dtype=float)
            premium = sum(
                (price - cap.charges[g]) * layout.burst[g].get(p, 0) for (g, p), price in cap.prices.items()
            )
            within &= service.all_counts[choices] @ charges + premium <= cap.room
        allowed: Bools = within | np.isin(choices, [REFUSED, present])
        return allowed
