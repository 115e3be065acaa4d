"""Best-fit decreasing, with each service in its smallest pattern."""

import numpy as np

from tierwise_optimizer.placement.instance import IndexedGroup, Instance
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.packing import Fit, Packer
from tierwise_optimizer.placement.vacancies import vacancies


def best_fit_decreasing(instance: Instance) -> Layout | None:
    """Passive replicas go first, because they cannot burst. None if a replica finds no place."""
    layout = Layout(instance)
    counts: dict[IndexedGroup, int] = {}
    for service in instance.services:
        choice = layout.choices[service.index] = int(instance.pattern_sizes(service).argmin())
        counts |= zip(service.groups, service.patterns[choice].tolist(), strict=True)
    price_of_room = instance.cost_units / (instance.worth @ instance.room)
    for group in sorted(
        counts, key=lambda g: (not g.passive, -float((g.demand + g.promotion) @ instance.worth))
    ):
        for _ in range(counts[group]):
            fits = vacancies(layout, group) > 0
            if (fits & layout.used).any():
                layout.add(
                    group, int(np.where(fits & layout.used, instance.worth @ layout.free, np.inf).argmin()), 1
                )
            elif fits.any():
                layout.add(group, int(np.where(fits, price_of_room, np.inf).argmin()), 1)
            elif Packer(layout, Fit.TIGHT).burst(group, 1):
                return None
    return layout
