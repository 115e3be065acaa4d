"""Derives patterns for the model Simulation.

The search assesses thousands of patterns, and there is time to simulate a few dozen. So it runs on a guide,
the formulas corrected for each tier's variance, and simulation judges what it proposes. The guide's error is
much the same for all patterns near the target, and is taken out by moving the guide's response time until
its cheapest pattern just passes. The remaining work goes to trimming patterns and to finding alternatives.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from tierwise_optimizer.sizing.cheapest import cheapest_patterns, cheapest_without_passive
from tierwise_optimizer.sizing.frontier import explore
from tierwise_optimizer.sizing.results import Measure, Shortfall
from tierwise_optimizer.sizing.shortfall import fastest, shortfall
from tierwise_optimizer.sizing.simulated import simulate_as_model
from tierwise_optimizer.sizing.space import (
    Counts,
    Space,
    counts_of,
    has_passive,
    is_within,
    pattern_of,
    replaced,
)
from tierwise_optimizer.sizing.trials import Trials

MOST_SIMULATED = 8
_PROPOSALS = 32
_MOST_MISSES = 2
# Shifts of the logarithm of the guide's response time. Close to the service time, the least shift counts.
_FIRST_STEP, _FINE_STEP, _FINEST_STEP, _FURTHEST = 0.04, 0.005, 1e-6, 12.0
_MARGINS = (0.0, 0.01, 0.02, 0.04, 0.06, 0.1, 0.15, 0.25)
# Shares of a pattern's weight that are not worth a simulation, within the budget and beyond it.
_SLIGHT, _TOLERABLE = 0.003, 0.1

Propose = Callable[[Space], Counts | None]


def derive_by_simulation(space: Space) -> set[Counts] | Shortfall:
    """Patterns that meet the response time in simulation, of which none is within another."""
    workload, target = space.assessor.workload, space.assessor.target
    # Blocking needs no simulation, and a blocked request is late too.
    least_served = max(target.availability or 0, target.percentile or 0) or None
    served = Space(
        workload, replace(target, response_time_s=None, percentile=None, availability=least_served)
    )
    trials = Trials(space, served)
    best = counts_of(fastest(space))
    if not (trials.seems_to_meet(best) or trials.in_full(best).meets_target):
        return _shortfall(space, trials, best)

    search = _Search(space, served, trials)
    bracket = search.calibrate(_cheapest, 0.0)
    search.keep_first(trials.promising(), bracket)
    if not search.kept:
        return _shortfall(space, trials, best)
    if all(map(has_passive, search.kept)) and cheapest_without_passive(served) is not None:
        without_passive = search.calibrate(cheapest_without_passive, bracket.tight)
        search.keep_first([without_passive.counts] if without_passive.counts else [], without_passive)
    search.add_alternatives(bracket)
    return search.kept


class _Bracket(NamedTuple):
    """At the shift `tight` the guide proposes `counts`, which pass, or nothing. At `loose` it fails."""

    tight: float
    loose: float
    counts: Counts | None


class _Search:
    def __init__(self, space: Space, served: Space, trials: Trials) -> None:
        self._space, self._served, self._trials = space, served, trials
        self._guide = cache(self._shifted)
        self.kept: set[Counts] = set()

    def calibrate(self, propose: Propose, shift: float) -> _Bracket:
        bracket = self._bisect(propose, shift)
        # Now and then a full simulation overturns a glance.
        while bracket.counts is not None and not self._trials.meets(bracket.counts):
            bracket = self._bisect(propose, bracket.tight)
        return bracket

    def keep_first(self, candidates: list[Counts], bracket: _Bracket) -> None:
        """The cheapest that meets the target, trimmed."""
        counts = next(filter(self._trials.meets, sorted(candidates, key=self._space.weight)), None)
        if counts is not None:
            counts = self._trimmed(counts, self._guide(bracket.loose + _FIRST_STEP))
            if not self._is_dominated(counts):
                self.kept = {other for other in self.kept if not is_within(counts, other)} | {counts}

    def add_alternatives(self, bracket: _Bracket) -> None:
        """The guide's error is not quite the same for all patterns, so it is tightened while they miss."""
        for margin in _MARGINS:
            if self._is_done() or self._add_from(self._guide(bracket.tight - margin), bracket) == 0:
                return

    def _add_from(self, guide: Space, bracket: _Bracket) -> int:
        """Returns how many of its patterns missed."""
        seed, misses = _cheapest(guide), 0
        proposals = set() if seed is None else explore(guide, [seed], _PROPOSALS)
        for counts in sorted(proposals, key=lambda counts: (self._space.weight(counts), counts)):
            if self._is_done() or misses == _MOST_MISSES:
                break
            if self._is_dominated(counts):
                continue
            if self._trials.is_within_a_miss(counts) or not self._trials.meets(counts):
                misses += 1
            else:
                self.keep_first([counts], bracket)
        return misses

    def _bisect(self, propose: Propose, shift: float) -> _Bracket:
        weight, least = self._space.weight, propose(self._served)
        tight, loose, step = -math.inf, math.inf, _FIRST_STEP
        found, passing, failing = None, math.inf, 0.0 if least is None else weight(least)
        while loose - tight > _FINEST_STEP and abs(shift) <= _FURTHEST:
            counts = propose(self._shifted(shift))
            if counts is None or self._trials.seems_to_meet(counts):
                tight, found, passing = shift, counts, math.inf if counts is None else weight(counts)
            else:
                loose, failing = shift, weight(counts)
            one_replica = max(self._space.weights) if loose - tight < _FINE_STEP else 0
            if passing <= failing * (1 + _SLIGHT) + one_replica:
                break
            if self._trials.is_spent and passing <= failing * (1 + _TOLERABLE):
                break
            shift = min(max((tight + loose) / 2, shift - step), shift + step)
            step *= 2
        return _Bracket(max(tight, -_FURTHEST), min(loose, _FURTHEST), found)

    def _is_done(self) -> bool:
        return self._trials.is_spent or len(self.kept) >= MOST_SIMULATED

    def _is_dominated(self, counts: Counts) -> bool:
        return any(is_within(other, counts) for other in self.kept)

    def _trimmed(self, counts: Counts, lenient: Space) -> Counts:
        """What even a `lenient` guide refuses is not simulated."""
        space, trials = self._space, self._trials
        for axis in space.dearest_first:
            spare = counts[axis] - space.bottom[axis]
            step = least_step = max(math.ceil(_SLIGHT * space.weight(counts) / (space.weights[axis] or 1)), 1)
            while least_step <= step <= spare and not trials.is_spent:
                smaller = replaced(counts, axis, counts[axis] - step)
                if lenient.meets(smaller) and not trials.is_within_a_miss(smaller) and trials.meets(smaller):
                    counts, spare, step = smaller, spare - step, min(2 * step, spare - step)
                else:
                    step //= 2
        return counts

    def _shifted(self, shift: float) -> Space:
        workload, target = self._space.assessor.workload, self._space.assessor.target
        assert target.response_time_s is not None
        return Space(workload, replace(target, response_time_s=target.response_time_s * math.exp(shift)))


def _cheapest(space: Space) -> Counts | None:
    return next(iter(cheapest_patterns(space)), None)


def _shortfall(space: Space, trials: Trials, best: Counts) -> Shortfall:
    """The best value is the safe end of its interval, which is what a target is held against."""
    workload, target = space.assessor.workload, space.assessor.target
    idle = replace(workload, arrival_rate=0.0, failures=None)
    too_slow = not simulate_as_model(idle, target, pattern_of((1, 0) * len(space.tiers))).meets_target
    guessed = shortfall(space, too_slow=too_slow)
    if guessed.measure is Measure.AVAILABILITY:
        return guessed
    found = trials.in_full(best)
    mean_s = math.inf if found.mean_response_time_s is None else found.mean_response_time_s.high
    return replace(guessed, best=mean_s if target.percentile is None else found.within_target.low)
