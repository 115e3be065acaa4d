"""The best layout so far and what is proven about it, which every method works on."""

from collections.abc import Callable

from tierwise_optimizer.placement.floors import Floors
from tierwise_optimizer.placement.goals import MAIN_GOALS, Goal, score
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.links import overloads

Observer = Callable[[Layout], None]


class Incumbent:
    def __init__(self, layout: Layout, observer: Observer | None = None) -> None:
        self.layout, self.score, self.floors = layout, score(layout), Floors(layout.instance)
        self._observer = observer
        if observer:
            observer(layout)

    def open_goals(self) -> list[Goal]:
        return self.floors.unmet(MAIN_GOALS, self.score)

    def offer(self, layout: Layout | None, compared: int = len(Goal)) -> None:
        """Take a layout that is no worse in the first `compared` goals, and overloads no link."""
        if layout is None or overloads(layout):
            return
        if (value := score(layout))[:compared] <= self.score[:compared]:
            self.layout, self.score = layout, value
            if self._observer:
                self._observer(layout)
