"""Improve a layout one service at a time: by another pattern, by giving it up, or by making room for it."""

from collections.abc import Mapping

import numpy as np

from tierwise_optimizer.placement.admission import admit, attempt, manners
from tierwise_optimizer.placement.deadline import Deadline
from tierwise_optimizer.placement.goals import score
from tierwise_optimizer.placement.grades import Grades
from tierwise_optimizer.placement.instance import REFUSED, IndexedService, Instance
from tierwise_optimizer.placement.layout import Layout, Placement
from tierwise_optimizer.placement.packing import Fit, Packer
from tierwise_optimizer.placement.soundness import breach, is_sound

# In the deadline's units: for a group that is scored, for one that is placed, and for each node beside that.
_SCORE_WORK, _GROUP_WORK, _NODE_WORK = 5e-6, 2e-4, 1e-7

_State = tuple[int, list[Placement]]


def revisable(instance: Instance) -> list[IndexedService]:
    """Those first whose admission comes first, and then those that gain most for their size."""
    grades, may_yield = Grades(instance), any(service.is_dispensable for service in instance.services)
    services = (s for s in instance.services if s.admissible and (may_yield or s.is_graded or s.is_away))
    return sorted(services, key=lambda s: (s.is_dispensable, not s.is_protected, -grades.density(s)))


def placing_work(instance: Instance, service: IndexedService) -> float:
    """Under a rule, replicas are placed one at a time."""
    turns = sum(
        min(instance.count_range[g.index][1], 1 + 4 * len(instance.rules_of(g))) for g in service.groups
    )
    return (turns + 1) * (_GROUP_WORK + _NODE_WORK * instance.node_count)


class Reviser:
    """Works on a copy, which every step leaves valid and no worse."""

    def __init__(self, layout: Layout, deadline: Deadline) -> None:
        self.layout, self._instance, self._deadline = layout.copy(), layout.instance, deadline
        self._packer, self._grades = Packer(self.layout, Fit.HOME), Grades(layout.instance)

    def prune(self) -> None:
        """Give up each service that costs more than it gains."""
        for service in self._yielding():
            self._give_up(service)

    def revise(self, service: IndexedService) -> None:
        ladder = self._grades.ladder(service)
        if ladder and not self._climb(service, ladder):
            self._make_room(service, ladder)
        self._give_up(service)

    def _climb(self, service: IndexedService, ladder: list[int]) -> bool:
        """Return whether the most promising pattern fits."""
        present = self.layout.choices[service.index]
        grade, best = service.terms[present].grade, self._grades.best_rung(service, ladder)
        reached = sum(service.terms[choice].grade >= grade for choice in ladder) - 1
        if not service.admits(present):
            reached = -1
        elif service.is_graded or service.is_away:
            self._try(service, present)
        low, high, at = reached + 1, best, best
        while low <= high:
            fits = self._try(service, ladder[at]) is not None
            low, high = (at + 1, high) if fits else (low, at - 1)
            at = (low + high) // 2
        if high < best:
            return False
        for way in (ladder[max(reached, best) + 1 :], ladder[: max(reached, best)][::-1]):
            for choice in way:
                if self._deadline.passed or not self._try(service, choice):
                    break
        return True

    def _try(self, service: IndexedService, choice: int) -> bool | None:
        """Whether the pattern, placed afresh, is an improvement. None if it does not fit."""
        layout, state, before = self.layout, self._state(service), score(self.layout, [service])
        ways = manners(layout, service, burst_first=False)
        if not self._instance.when_full and any(group.prices for group in service.groups):
            ways += manners(layout, service, burst_first=True)
        fitted, is_better = set(), False
        for manner in dict.fromkeys(ways):
            if (kind := (manner.burst_first, manner.recall)) in fitted:
                continue
            self._deadline.spend(placing_work(self._instance, service))
            self._packer.backlog = self._instance.pattern_sizes(service)[choice]
            with attempt(self._packer, service, choice, manner) as failure:
                if not failure and is_sound(layout, service):
                    fitted.add(kind)
                    if (after := score(layout, [service])) < before:
                        state, before, is_better = self._state(service), after, True
            self._restore({service: state})
        return is_better if fitted else None

    def _give_up(self, service: IndexedService) -> None:
        if not service.is_dispensable:
            return
        state, before = self._state(service), score(self.layout, [service])
        self._evict(service)
        if score(self.layout, [service]) >= before or breach(self.layout, *service.groups):
            self._restore({service: state})

    def _make_room(self, service: IndexedService, ladder: list[int]) -> None:
        """Evict ever more of those that gain least for their size. Then take back all that still fit."""
        layout, present = self.layout, self.layout.choices[service.index]
        victims, best = self._victims(service), ladder[self._grades.best_rung(service, ladder)]
        for choice in (
            dict.fromkeys([best] if service.admits(present) else [best, ladder[0]]) if victims else ()
        ):
            if self._deadline.passed:
                return
            self._deadline.spend(2 * _SCORE_WORK * len(self._instance.groups))
            before, states = score(layout), {service: self._state(service)}
            if self._evict_for(service, choice, victims, states):
                evicted = list(states)[:0:-1]
                for victim in evicted:
                    self._take_back(victim, states[victim])
                if score(layout) < before and not any(breach(layout, *victim.groups) for victim in evicted):
                    return
            self._restore(states)

    def _evict_for(
        self,
        service: IndexedService,
        choice: int,
        victims: list[IndexedService],
        states: dict[IndexedService, _State],
    ) -> bool:
        while batch := victims[len(states) - 1 : 2 * len(states) - 1]:
            for victim in batch:
                states[victim] = self._state(victim)
                self._evict(victim)
            self._deadline.spend(placing_work(self._instance, service) + _GROUP_WORK * len(batch))
            self._packer.backlog = self._instance.pattern_sizes(service)[choice]
            if admit(self._packer, service, [choice], burst_first=False) and is_sound(self.layout, service):
                return True
            self._restore({service: states[service]})
        return False

    def _take_back(self, victim: IndexedService, state: _State) -> None:
        self._restore({victim: state})
        if not is_sound(self.layout, victim):
            self._evict(victim)
            if not self._deadline.passed and (ladder := self._grades.ladder(victim)):
                self._climb(victim, ladder)

    def _yielding(self) -> list[IndexedService]:
        """The services whose replicas could go, with those first that gain least for their size."""
        layout = self.layout
        present = (
            s for s in self._instance.services if s.is_dispensable and any(map(layout.count, s.groups))
        )
        return sorted(present, key=lambda s: (self._grades.density(s), s.is_running, -s.index))

    def _victims(self, service: IndexedService) -> list[IndexedService]:
        """Those that could be in its way. A valued one evicts none that gains much more than it does."""
        instance, layout = self._instance, self.layout
        usable = np.any([group.eligible for group in service.groups], axis=0)
        bonds = {*instance.quotas_of(*service.groups), *instance.rules_of(*service.groups)}
        peers = {peer for group in service.groups for peer in group.prices}
        gain = service.terms[layout.choices[service.index]].loss

        def is_in_the_way(other: IndexedService) -> bool:
            lost = other.terms[REFUSED].loss - other.terms[layout.choices[other.index]].loss
            return (not service.is_dispensable or lost < 2 * gain) and (
                usable[list(layout.tenancy[other.index])].any()
                or any(not peers.isdisjoint(layout.burst[group.index]) for group in other.groups)
                or not bonds.isdisjoint(
                    [*instance.quotas_of(*other.groups), *instance.rules_of(*other.groups)]
                )
            )

        others = [other for other in self._yielding() if other is not service]
        self._deadline.spend(4 * _SCORE_WORK * len(others))
        return list(filter(is_in_the_way, others))

    def _evict(self, service: IndexedService) -> None:
        nothing: Placement = {}, {}, {}
        choice = REFUSED if service.displacement is None else service.displacement
        self._restore({service: (choice, [nothing] * len(service.groups))})

    def _state(self, service: IndexedService) -> _State:
        return self.layout.choices[service.index], [self.layout.placement(group) for group in service.groups]

    def _restore(self, states: Mapping[IndexedService, _State]) -> None:
        for service, (choice, placements) in states.items():
            self.layout.choices[service.index] = choice
            for group, placement in zip(service.groups, placements, strict=True):
                self.layout.assign(group, *placement)
