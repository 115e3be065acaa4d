"""The replicas that keep the target with a promised probability (Konstanteli et al., section 4.5).

A tier's *level* is the probability that its demand stays under what it is sized for. Correlated tiers see
one demand, so the service has the least of their levels. Independent ones have the product.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sizing.demand import DemandDistribution
from tierwise_optimizer.sizing.derivation import derive_patterns, ranked_patterns
from tierwise_optimizer.sizing.frontier import explore
from tierwise_optimizer.sizing.prediction import predict
from tierwise_optimizer.sizing.shared_risk import SharedRisk
from tierwise_optimizer.sizing.workload import Model, Target, Workload

_BISECTIONS = 17
_SIMULATED_BISECTIONS = 6
_RISK_DIVISORS = (2, 4, 10)
# The product of the tiers' levels is a few roundings off the probability that was shared among them.
_ROUNDING = 1e-12

Levels = tuple[float, ...]


@dataclass(frozen=True)
class Reservation:
    demand: DemandDistribution
    probability: float
    independent: bool = False

    def __post_init__(self) -> None:
        if not 0 < self.probability <= 1:
            raise ValueError("probability must be above 0 and at most 1")

    def higher(self) -> list["Reservation"]:
        """Less risk, down to the least that is known, for a penalty to pay for."""
        most = self.demand.highest_probability
        levels = {min(1 - (1 - self.probability) / divisor, most) for divisor in _RISK_DIVISORS} | {most}
        return [replace(self, probability=level) for level in sorted(levels) if level > self.probability]


@dataclass(frozen=True)
class Reserved:
    """The pattern keeps the target with at least `probability`. `peak` is the load that it is sized for."""

    pattern: Pattern
    probability: float
    peak: Workload


def reserve(
    workload: Workload,
    target: Target,
    reservation: Reservation,
    limit: int = 8,
    among: Sequence[Pattern] | None = None,
) -> tuple[Reserved, ...]:
    """The non-dominated patterns that keep the promise, cheapest first, or those `among` some that do.

    None is too small for the workload's own demand.
    """
    odds, promised = _Odds(workload, target, reservation), reservation.probability
    found = odds.derived(promised, limit) if among is None else odds.meeting(promised, among)
    return tuple(
        Reserved(pattern, max(odds.raised(pattern, levels), promised), odds.load(levels))
        for pattern, levels in found
    )


def coverage(workload: Workload, target: Target, reservation: Reservation, pattern: Pattern) -> float:
    """The probability with which any pattern keeps the target. For independent tiers it is a lower bound."""
    odds = _Odds(workload, target, reservation)
    level = odds.highest(0.0, lambda level: any(odds.meeting(level, [pattern])))
    return next((odds.raised(pattern, levels) for _, levels in odds.meeting(level, [pattern])), 0.0)


class _Odds:
    def __init__(self, workload: Workload, target: Target, reservation: Reservation) -> None:
        self._workload, self._target, self._demand = workload, target, reservation.demand
        self._visited = [index for index, station in enumerate(workload.stations) if station.visits]
        self._independent = reservation.independent and len(self._visited) > 1
        self._is_simulated = workload.model == Model.SIMULATION and target.response_time_s is not None

    def derived(self, probability: float, limit: int) -> Iterator[tuple[Pattern, Levels]]:
        even, patterns = self._even(probability), tuple[Pattern, ...]()
        if self._rate(even[0]) < math.inf:
            patterns = derive_patterns(self.load(even), self._target, limit).patterns
        if (space := self._shared(probability)) is None:
            yield from ((pattern, even) for pattern in patterns)
            return
        starts = (space.within(ceiling) for ceiling in [*map(_counts, patterns)] or [space.top])
        if seeds := [space.minimal(counts) for counts in starts if counts]:
            for pattern in ranked_patterns(space, explore(space, seeds, limit), limit):
                yield pattern, space.levels[_counts(pattern)]

    def meeting(self, probability: float, patterns: Sequence[Pattern]) -> Iterator[tuple[Pattern, Levels]]:
        even, space = self._even(probability), self._shared(probability)
        for pattern in patterns:
            if self._meets(pattern, even):
                yield pattern, even
            elif space and (found := space.within(_counts(pattern))):
                levels = space.levels[found]
                if self._meets(pattern, levels):
                    yield pattern, levels

    def raised(self, pattern: Pattern, levels: Levels) -> float:
        """The service's probability, once the levels at which the pattern holds are as high as they go."""
        if not self._independent:
            return self.highest(levels[0], lambda level: self._meets(pattern, self._even(level)))
        # Simulating each tier's rise would take longer than sizing did.
        for tier in () if self._is_simulated else sorted(self._visited, key=levels.__getitem__):
            levels = self._raised_tier(pattern, levels, tier)
        return math.prod(levels[tier] for tier in self._visited)

    def highest(self, low: float, holds: Callable[[float], bool]) -> float:
        high = self._demand.highest_probability
        if low >= high or holds(high):
            return max(low, high)
        for _ in range(_SIMULATED_BISECTIONS if self._is_simulated else _BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if holds(middle) else (low, middle)
        return low

    def load(self, levels: Levels) -> Workload:
        rates = [self._rate(levels[tier]) for tier in self._visited]
        most, stations = max(rates, default=0.0), list(self._workload.stations)
        for tier, rate in zip(self._visited, rates, strict=True):
            stations[tier] = replace(stations[tier], load_factor=rate / most if most else 1.0)
        return replace(self._workload, arrival_rate=most, stations=tuple(stations))

    def _raised_tier(self, pattern: Pattern, levels: Levels, tier: int) -> Levels:
        def at(level: float) -> Levels:
            return (*levels[:tier], level, *levels[tier + 1 :])

        return at(self.highest(levels[tier], lambda level: self._meets(pattern, at(level))))

    def _rate(self, level: float) -> float:
        is_top = math.isclose(level, self._demand.highest_probability, rel_tol=_ROUNDING)
        rate = self._demand.quantile(self._demand.highest_probability if is_top else level)
        return max(rate, self._workload.arrival_rate)

    def _even(self, probability: float) -> Levels:
        level = probability ** (1 / len(self._visited)) if self._independent else probability
        return (level,) * len(self._workload.stations)

    def _shared(self, probability: float) -> SharedRisk | None:
        """Simulation has time only for the even split."""
        if not self._independent or self._is_simulated or self._rate(probability) == math.inf:
            return None
        return SharedRisk(self._workload, self._target, probability, self._rate)

    def _meets(self, pattern: Pattern, levels: Levels) -> bool:
        is_known = all(self._rate(levels[tier]) < math.inf for tier in self._visited)
        return is_known and predict(self.load(levels), self._target, pattern).meets_target


def _counts(pattern: Pattern) -> tuple[int, ...]:
    return tuple(count for pair in zip(pattern.active, pattern.passive, strict=True) for count in pair)
