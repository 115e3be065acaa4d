"""Guess which patterns are worth their room, for services whose patterns differ in gain or omitted tiers."""

from functools import cached_property

import numpy as np

from tierwise_optimizer.placement.arrays import Floats
from tierwise_optimizer.placement.instance import REFUSED, IndexedService, Instance

_RUNGS_TRIED = 6


class Grades:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._densities: dict[int, float] = {}

    @cached_property
    def _rate(self) -> float:
        """What a unit of size costs on the last node that the smallest patterns would need."""
        instance = self._instance
        room = instance.worth @ instance.room + 1e-9
        rates = instance.cost_units / room
        order = np.argsort(rates, kind="stable")
        wanted = sum(instance.pattern_sizes(s).min() for s in instance.services if s.admissible)
        return float(rates[order][: np.searchsorted(room[order].cumsum(), wanted) + 1].max(initial=0))

    def ladder(self, service: IndexedService) -> list[int]:
        """From the smallest pattern up, each that is better than all smaller ones."""
        sizes, rungs = self._instance.pattern_sizes(service).round(9).tolist(), list[int]()
        for choice in sorted(
            range(len(sizes)), key=lambda choice: (sizes[choice], service.terms[choice].grade)
        ):
            if service.admits(choice) and (
                not rungs or service.terms[choice].grade < service.terms[rungs[-1]].grade
            ):
                rungs.append(choice)
        return rungs

    def best_rung(self, service: IndexedService, ladder: list[int]) -> int:
        costs = self._costs(service)
        terms = [service.terms[choice] for choice in ladder]
        return min(range(len(ladder)), key=lambda at: (terms[at].omitted, terms[at].loss + costs[ladder[at]]))

    def descent(self, service: IndexedService) -> list[int]:
        """A few patterns from the most promising one down to the smallest."""
        if not (ladder := self.ladder(service)):
            return []
        rungs = np.linspace(self.best_rung(service, ladder), 0, _RUNGS_TRIED).round().astype(int)
        return [ladder[at] for at in dict.fromkeys(rungs.tolist())]

    def density(self, service: IndexedService) -> float:
        """The most that the service gains for a unit of size."""
        if service.index not in self._densities:
            gains = service.terms[REFUSED].loss - np.array(
                [terms.loss for terms in service.terms[:-1]], float
            )
            densities = gains / (self._instance.pattern_sizes(service) + 1e-9)
            self._densities[service.index] = float(densities.max(initial=0))
        return self._densities[service.index]

    def _costs(self, service: IndexedService) -> Floats:
        instance = self._instance
        prices = [
            min([instance.sizes[g.index] * self._rate, *(each.price_units for each in g.outposts.values())])
            for g in service.groups
        ]
        costs: Floats = service.patterns @ np.array(prices, dtype=float)
        return costs
