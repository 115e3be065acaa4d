"""Keep the compiled search from what it cannot know of peers: their nodes, slots, slacks and cost caps.

It first ignores them, so that its bounds hold. Where it breaks one past mending it is held back, first mildly
and then by a *tether*: those replicas may stay at their peers or come home, and no others join them.
"""

from dataclasses import dataclass, replace

import numpy as np

from tierwise_optimizer.placement.arrays import Bools
from tierwise_optimizer.placement.instance import REFUSED, IndexedService
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.packing import Fit, Packer
from tierwise_optimizer.placement.soundness import (
    Excess,
    breach,
    detour,
    excess,
    longest_detour,
    overfull_peers,
)


@dataclass(frozen=True)
class Tethers:
    services: frozenset[int] = frozenset()
    peers: frozenset[int] = frozenset()
    crowded: frozenset[int] = (
        frozenset()
    )  # peers of whose nodes some room is withheld, as it cannot all be filled
    has_reach: bool = False  # every tier keeps to the peers within a share of its service's slack

    def __bool__(self) -> bool:
        return bool(self.services or self.peers or self.crowded or self.has_reach)

    def tightened(self, layout: Layout) -> "Tethers | None":
        """None if the layout breaks nothing. Starting again for each of many services would take too long."""
        instance = layout.instance
        bursting = [group for group in instance.groups if layout.burst[group.index]]
        excesses = {s.index: excess(layout, s) for s in instance.services if s.has_slack or s.cap}
        if Excess.SLACK in excesses.values() and not self.has_reach:
            return replace(self, has_reach=True)
        broken = {index for index, found in excesses.items() if found} | {
            g.service for g in bursting for p, at in g.outposts.items() if layout.beyond(g, p) > at.openings
        }
        if broken:
            capped = (service.index for service in instance.services if service.cap and self.services)
            return replace(self, services=self.services.union(broken, capped))
        if peers := overfull_peers(layout, *bursting):
            return replace(self, peers=self.peers | (peers & self.crowded), crowded=self.crowded | peers)
        return None

    def open_peers(self, layout: Layout, service: IndexedService) -> dict[int, list[int]]:
        """By group, the peers to which it may send more."""
        if service.index in self.services:
            return {}
        found = {
            group.index: [
                peer for peer, at in group.outposts.items() if at.openings and peer not in self.peers
            ]
            for group in service.groups
        }
        if not (self.has_reach and service.has_slack):
            return found
        present = layout.choices[service.index]
        slacks = [
            terms.slack for terms in (service.terms[:-1] if present == REFUSED else [service.terms[present]])
        ]
        bounded = [slack for slack in slacks if slack is not None]
        if not bounded:
            return found
        spare = max(bounded) - detour(layout, service)
        # The largest tiers free the most room by bursting.
        sizes = layout.instance.sizes
        for group in sorted(
            service.groups, key=lambda g: -sizes[g.index] * layout.instance.count_range[g.index][0]
        ):
            used = longest_detour(layout, group)
            near = [
                peer for peer in found[group.index] if max(group.outposts[peer].detour - used, 0) <= spare
            ]
            spare -= max([used, *(group.outposts[peer].detour for peer in near)]) - used
            found[group.index] = near
        return found

    def allows(
        self, layout: Layout, service: IndexedService, choices: list[int], open_peers: dict[int, list[int]]
    ) -> Bools:
        """Which choices keep to the slack, and to the cap if the service is tethered and its bursts held."""
        within = np.ones(len(choices), dtype=bool)
        if service.has_slack and (self.has_reach or service.index in self.services):
            lost = sum(
                max([longest_detour(layout, g), *(g.outposts[p].detour for p in open_peers.get(g.index, ()))])
                for g in service.groups
            )
            slacks = (service.terms[choice].slack for choice in choices)
            within &= np.array([slack is None or lost <= slack for slack in slacks])
        if (cap := service.cap) and service.index in self.services:
            charges = np.array([cap.charges[group.index] for group in service.groups], dtype=float)
            premium = sum(
                (price - cap.charges[g]) * layout.burst[g].get(p, 0) for (g, p), price in cap.prices.items()
            )
            within &= service.all_counts[choices] @ charges + premium <= cap.room
        allowed: Bools = within | np.isin(choices, [REFUSED, layout.choices[service.index]])
        return allowed


def mended(layout: Layout) -> Layout | None:
    """With other places for the replicas that have no slot or node at their peer, if it is then valid."""
    layout, instance = layout.copy(), layout.instance
    packer, strays = Packer(layout, Fit.TIGHT), dict[int, int]()
    for group in instance.groups:
        for peer in list(layout.burst[group.index]):
            is_known = peer in layout.lodgings.free
            held = layout.lodgings.count(group, peer) if is_known else group.outposts[peer].openings
            if (count := layout.beyond(group, peer) - held) > 0:
                layout.send(group, peer, -count)
                strays[group.index] = strays.get(group.index, 0) + count
    for group in (instance.groups[index] for index in strays):
        if packer.burst(group, packer.place(group, strays[group.index])) or breach(layout, group):
            return None
    return None if Tethers().tightened(layout) else layout
