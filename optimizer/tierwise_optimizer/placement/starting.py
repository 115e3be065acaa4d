"""The best of the greedy plans with which every search begins."""

from tierwise_optimizer.placement.deadline import Deadline
from tierwise_optimizer.placement.goals import ADMISSION
from tierwise_optimizer.placement.greedy import Order, Recipe, first_layout
from tierwise_optimizer.placement.incumbent import Incumbent, Observer
from tierwise_optimizer.placement.instance import Instance
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.revision import Reviser


def start(
    instance: Instance, deadline: Deadline, known: Layout | None = None, observer: Observer | None = None
) -> Incumbent:
    best = Incumbent(first_layout(instance, Recipe()), observer)
    if known:
        best.offer(known.within(instance))
    if instance.problem.peers and best.floors.unmet(ADMISSION, best.score):
        best.offer(first_layout(instance, Recipe(burst_first=True)))
    if instance.is_graded:
        if best.floors.unmet(ADMISSION, best.score):
            best.offer(first_layout(instance, Recipe(order=Order.SMALLEST_SERVICE)))
        reviser = Reviser(best.layout, deadline)
        reviser.prune()
        best.offer(reviser.layout)
    return best
