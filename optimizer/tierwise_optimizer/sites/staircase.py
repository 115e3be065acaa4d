"""What is known of one site's cost, which rises in steps with its load and with its longest round trip.

A *level* is one of the site's round trips: at that level it may serve every client that is no farther. Sizing
is dear, so steps are found only where a search looks. Each one also bounds the cost at greater loads and
higher levels from below.
"""

from dataclasses import dataclass
from functools import cache

from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sites.network import ROUNDING, Network

_PROBES = 4
# In replicas.
_WORTH_A_PIECE = 0.2
_FIRST_SLOPES = 4


@dataclass(frozen=True)
class Step:
    """The cheapest pattern at a level for every load from `start` to `capacity`."""

    level: int
    pattern: Pattern
    cost: float
    floor: float
    start: float
    capacity: float


@dataclass(frozen=True)
class Piece:
    """Up to the load `end`, the cost is at least `floor`, and at least `base` plus `slope` times the load."""

    level: int
    end: float
    floor: float = 0.0
    base: float = 0.0
    slope: float = 0.0


class Staircase:
    def __init__(self, network: Network, site: int) -> None:
        self.model = network.models[site]
        self.delays_s = network.delays_s(site)
        trips_s = network.trips_s[:, site]
        self.demands = [float(network.demands[trips_s <= delay_s].sum()) for delay_s in self.delays_s]
        self.sizings = 0
        self.top = cache(self._top)
        self.slope = cache(lambda level: self.model.cost_per_load(self.delays_s[level], self.demands[-1]))
        # A slope holds for higher levels too, so where it takes a sizing, few start with their own.
        stride = 1 + len(self.delays_s) // _FIRST_SLOPES if len(self.model.least) > 1 else 1
        self._sloped = set(range(0, len(self.delays_s), stride))
        self._largest: Pattern | None = None
        self._steps: list[list[Step]] = [[] for _ in self.delays_s]
        self._edges: set[tuple[float, int, float, float]] = set()

    def level_of(self, delay_s: float) -> int:
        return self.delays_s.index(delay_s)

    def step(self, level: int, load: float) -> Step | None:
        known = next((step for step in self._steps[level] if step.start <= load <= step.capacity), None)
        return known or self._sized(level, load)

    def step_for(self, level: int, load: float) -> Step | None:
        """For a load from a solver, which may be a rounding above the step that it means."""
        return self.step(level, min(load * (1 - ROUNDING / 2), self.top(level)))

    def pieces(self, *, lines_only: bool = False) -> list[Piece]:
        """A lower bound on the cost of every load at every level."""
        if self.delays_s and not self._edges:
            self._note(self.step(0, 0.0))
            self._survey()
        pieces = []
        for level, demand in enumerate(self.demands):
            top = demand if lines_only else self.top(level)
            slope = max(self.slope(each) for each in self._sloped if each <= level)
            floor = base = covered = 0.0
            for start, lowest, next_floor, next_base in sorted(self._edges):
                if lowest > level or (start > 0 and (lines_only or start >= top)):
                    continue
                if next_base > base + 1e-9 * next_floor or next_floor > max(floor, base + slope * start):
                    if start > covered:
                        covered = start
                        pieces.append(Piece(level, start, floor, base, slope))
                    floor, base = max(floor, next_floor), max(base, next_base)
            pieces.append(Piece(level, top, floor, base, slope))
        return pieces

    def refine(self, level: int, load: float, believed: float) -> bool:
        """Finds the edges at which the cost passes what a search `believed`. False if that is no news."""
        step, known = self.step_for(level, load), len(self._edges) + len(self._sloped)
        if step is None or step.floor <= believed * (1 + 1e-7):
            return False
        self._note(step)
        self._sloped.add(level)
        below = self.step(level, step.start * (believed / step.cost) ** 2)
        for _ in range(_PROBES):
            if below is None or below.cost < step.cost or below.start == 0:
                break
            below = self.step(level, below.start * 0.6 if below.start > load / 4 else 0.0)
        for _ in range(_PROBES):
            self._note(below)
            if below is None or below.capacity >= step.start:
                break
            below = self._after(below)
        self._note(below)
        if step.capacity < self.top(level):
            self._note(self._after(step))
        return len(self._edges) + len(self._sloped) > known

    def _survey(self) -> None:
        """Where little time is left to wait, a large site needs many idle replicas. Rounds learn it late."""
        price = self.model.site.prices[0]
        for level in range(len(self.demands) if self.model.has_overhang else 0):
            load, noted, last = 2 * self.model.tier_curve(0, 1).throughput, 0.0, 0.0
            while load < self.top(level) and (step := self.step(level, load)):
                overhang = self.model.overhang(step.pattern, step.capacity)
                if overhang > noted + _WORTH_A_PIECE * price:
                    self._edges.add((load, level, 0.0, noted := overhang))
                if overhang < last + _WORTH_A_PIECE / 3 * price:
                    break
                load, last = 3 * load, overhang

    def _note(self, step: Step | None) -> None:
        if step:
            overhang = self.model.overhang(step.pattern, step.capacity)
            self._edges.add((step.start, step.level, step.floor, overhang))

    def _after(self, step: Step) -> Step | None:
        return self._sized(step.level, _just_above(step.capacity), step.capacity)

    def _sized(self, level: int, load: float, start: float | None = None) -> Step | None:
        self.sizings += 1
        if (sized := self.model.size(load, self.delays_s[level])) is None:
            return None
        capacity = self.model.capacity(sized.pattern, self.delays_s[level], load)
        cost = self.model.cost(sized.pattern)
        step = Step(level, sized.pattern, cost, sized.floor, load if start is None else start, capacity)
        self._steps[level].append(step)
        self._steps[level].sort(key=lambda each: each.cost)
        return step

    def _top(self, level: int) -> float:
        """The most load that the site can take of the clients within a level."""
        delay_s, low, high = self.delays_s[level], 0.0, self.demands[level]
        if self.model.carrier(high, delay_s):
            return high
        if self._largest and self.model.meets(self._largest, 0.0, delay_s):
            low = self.model.capacity(self._largest, delay_s)
        while low < high and (pattern := self.model.carrier(load := _just_above(low), delay_s)):
            middle = (load + high) / 2
            if leap := self.model.carrier(middle, delay_s):
                pattern, load = leap, middle
            else:
                high = middle
            self._largest, low = pattern, self.model.capacity(pattern, delay_s, load)
        return min(low, self.demands[level])


def _just_above(load: float) -> float:
    return load * (1 + ROUNDING / 10) + 1e-9
