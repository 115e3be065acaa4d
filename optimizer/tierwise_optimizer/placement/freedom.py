"""What the compiled search may change in a layout, for one goal.

It knows nothing of topology rules or of choosing which replicas to stop, so groups that those concern are
held as they are. If nothing had to be held that a better plan could change, its bounds hold for the whole
problem. It knows nothing of quotas either: it is held within the `rationed` ones, and may break the others.
The same goes for `tethers`.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tierwise_optimizer.placement.arrays import Bools, Ints
from tierwise_optimizer.placement.goals import Goal, choice_weight
from tierwise_optimizer.placement.instance import REFUSED, IndexedGroup, IndexedService
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.lodgings import first
from tierwise_optimizer.placement.quotas import IndexedQuota
from tierwise_optimizer.placement.rationing import Rations
from tierwise_optimizer.placement.tethers import Tethers
from tierwise_optimizer.placement.vacancies import vacancies


@dataclass(frozen=True)
class FreeService:
    """`needs` are what each of `choices` asks for beyond the held replicas, by choice and group."""

    service: IndexedService
    choices: list[int]
    needs: Ints
    costs: list[int]


class Freedom:
    def __init__(
        self, layout: Layout, goal: Goal, rationed: Collection[IndexedQuota], tethers: Tethers
    ) -> None:
        self._layout, self._goal, self.instance = layout, goal, layout.instance
        self.may_burst = goal < Goal.FREE_BURSTS or not self.instance.when_full
        self._rations = Rations(layout, rationed, may_recall=self.may_burst)
        self.is_exact = (self.may_burst or not any(layout.burst)) and not any(self._rations.away.values())
        self.is_exact &= not tethers
        self.tethers = tethers
        self.open_peers: dict[int, list[int]] = {}
        """By group, the peers to which it may send more."""
        self.recallable: dict[int, dict[int, int]] = {}
        """By group and peer, the tethered replicas, which are among the held ones but may come home."""
        self.holds_rules = False
        self.held = Layout(self.instance)
        self.held.choices = layout.choices.copy()
        self.services = [free for service in self.instance.services if (free := self._free(service))]

    def open_nodes(self) -> Ints:
        """The nodes that could take a free replica: few, after a small change to a packed cluster."""
        groups = [
            free.service.groups[at] for free in self.services for at in np.flatnonzero(free.needs.sum(axis=0))
        ]
        is_open = np.zeros(self.instance.node_count, dtype=bool)
        for group in groups:
            is_open |= vacancies(self.held, group) > 0
            if is_open.all():
                break
        return np.flatnonzero(is_open)

    def _free(self, service: IndexedService) -> FreeService | None:
        choice = self._layout.choices[service.index]
        choices = self._open_choices(service)
        counts = np.array([service.counts(each) for each in choices])
        frozen = [
            (len(choices) == 1 and choice == REFUSED) or self._is_frozen(group) for group in service.groups
        ]
        if self.may_burst and self.instance.peer_limits:
            self.open_peers |= self.tethers.open_peers(self._layout, service)
        allowed = self._rations.draw(service, counts)
        if self.tethers:
            allowed &= self.tethers.allows(self._layout, service, choices, self.open_peers)
        needs = counts - [
            self._hold(group, whole) for group, whole in zip(service.groups, frozen, strict=True)
        ]
        possible: Bools = allowed & (np.count_nonzero(np.where(frozen, needs != 0, needs < 0), axis=1) == 0)
        self.is_exact &= bool(possible.all())
        if possible.sum() == 1 and not needs[possible].any():
            return None
        choices = [each for each, ok in zip(choices, possible.tolist(), strict=True) if ok]
        costs = [choice_weight(self.instance, self._goal, service, each) for each in choices]
        return FreeService(service, choices, needs[possible], costs)

    def _open_choices(self, service: IndexedService) -> list[int]:
        present, goal = self._layout.choices[service.index], self._goal
        refused, patterns = present == REFUSED, list(range(len(service.patterns)))
        if goal > Goal.OMITTED and service.is_graded and not (refused or service.is_valued):
            omitted = [terms.omitted for terms in service.terms[:-1]]
            patterns = [choice for choice in patterns if omitted[choice] <= omitted[present]]
            self.is_exact &= omitted[present] == min(omitted)
        # A refused service keeps its running replicas, so only where those stay anyway is refusal a pattern.
        is_pattern = not service.is_running or (self.instance.problem.keep_running and not service.is_away)
        is_open = goal is Goal.RUNNING_REFUSED or service.is_dispensable
        is_newcomer = not (service.is_running or service.is_protected)
        if patterns and is_pattern and (is_open or (goal is Goal.REFUSED and is_newcomer)):
            return [*patterns, REFUSED]
        if patterns and (refused or is_open):
            self.is_exact = False
        return [REFUSED] if refused else patterns

    def _is_frozen(self, group: IndexedGroup) -> bool:
        instance = self.instance
        shrinks = (
            instance.problem.keep_running and sum(self._layout.staying(group).values()) < group.running_count
        )
        is_ruled = shrinks or bool(instance.rules_of(group))
        frozen = is_ruled or self._rations.is_overdrawn(group)
        if frozen and not (
            instance.always_stays(group) and instance.count_range[group.index][1] <= group.running_count
        ):
            self.is_exact = False
            self.holds_rules |= is_ruled
        return frozen

    def _hold(self, group: IndexedGroup, whole: bool) -> int:
        """Return how many replicas are held."""
        layout = self._layout
        nodes = layout.placed[group.index] if whole else layout.staying(group)
        burst = peers = layout.burst[group.index]
        recallable = {}
        is_capped = group.service in self.tethers.services and self.instance.services[group.service].cap
        if self.may_burst and group.prices and not (whole or is_capped):
            peers = first(burst, self._rations.away.get(group.index, 0))
            open_peers = self.open_peers.get(group.index, ())
            tethered = {peer: count for peer, count in burst.items() if peer not in open_peers}
            if group.resources:
                recallable = {p: n - peers.get(p, 0) for p, n in tethered.items() if n > peers.get(p, 0)}
            peers |= tethered
            self.recallable[group.index] = recallable
            self.is_exact &= all(
                peer in self._closed_peers and recallable.get(peer) == running
                for peer, running in group.away.items()
                if peer not in open_peers
            )
        self.held.assign(group, nodes, burst, layout.lodgings.of(group))
        self.held.assign(group, nodes, peers)
        return sum(nodes.values()) + sum(peers.values()) - sum(recallable.values())

    @cached_property
    def _closed_peers(self) -> set[int]:
        outposts = (pair for group in self.instance.groups for pair in group.outposts.items())
        return set(range(len(self.instance.peer_limits))) - {peer for peer, at in outposts if at.openings}
