"""What the compiled search may change in a layout, for one goal.

It knows nothing of topology rules or of choosing which replicas to stop, so groups that those concern are
held as they are. If nothing had to be held that a better plan could change, its bounds hold for the whole
problem. It knows nothing of quotas either: it is held within the `rationed` ones, and may break the others.
"""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from itertools import islice

import numpy as np

from tierwise_optimizer.placement.arrays import Bools, Ints
from tierwise_optimizer.placement.goals import Goal, choice_weight
from tierwise_optimizer.placement.instance import REFUSED, IndexedGroup, IndexedService
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.quotas import IndexedQuota
from tierwise_optimizer.placement.rationing import Rations
from tierwise_optimizer.placement.vacancies import vacancies
from tierwise_optimizer.problem import BurstMode


@dataclass(frozen=True)
class FreeService:
    """`needs` are what each of `choices` asks for beyond the held replicas, by choice and group."""

    service: IndexedService
    choices: list[int]
    needs: Ints
    costs: list[int]


class Freedom:
    def __init__(self, layout: Layout, goal: Goal, rationed: Collection[IndexedQuota]) -> None:
        self._layout, self._goal, self.instance = layout, goal, layout.instance
        self.may_burst = goal < Goal.FREE_BURSTS or self.instance.problem.burst is BurstMode.WHEN_CHEAPER
        self._rations = Rations(layout, rationed, may_recall=self.may_burst)
        self.is_exact = (self.may_burst or not any(layout.burst)) and not any(self._rations.away.values())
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
        allowed = self._rations.draw(service, counts)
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
        refused = self._layout.choices[service.index] == REFUSED
        patterns = list(range(len(service.patterns)))
        # A refused service keeps its running replicas, so only where those stay anyway is refusal a pattern.
        is_pattern = not service.is_running or self.instance.problem.keep_running
        may_change = self._goal is Goal.RUNNING_REFUSED or (
            self._goal is Goal.REFUSED and not service.is_running
        )
        if patterns and is_pattern and may_change:
            return [*patterns, REFUSED]
        if patterns and (refused or self._goal is Goal.RUNNING_REFUSED):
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
        peers = layout.burst[group.index]
        if self.may_burst and not whole:
            away = self._rations.away.get(group.index)
            peers = dict(Counter(islice(Counter(peers).elements(), away))) if away else {}
        self.held.assign(group, nodes, peers)
        return sum(nodes.values()) + sum(peers.values())
