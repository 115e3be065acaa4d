"""Picks one size for each tier from short lists, without trying every combination.

Tiers are decided one after another, with the undecided ones held at the first size of their list. Every
partial choice is so a whole pattern and is assessed exactly. Only the promising ones are carried on.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tierwise_optimizer.queueing.arrays import Complexes, Floats, Indices
from tierwise_optimizer.sizing.assessment import FULL_USAGE, LEAST_PROBABILITY, Assessor, Outcome

_BEAM_WIDTH = 96

Lists = Sequence[Sequence[Outcome]]


@dataclass(frozen=True)
class Combinations:
    """A row of `picks` indexes each tier's list; `weight` is the change from the lists' first sizes.

    The other two are usages, as in `assessment.Usage`.
    """

    lists: Lists
    picks: Indices
    weight: Floats
    response_time: Floats
    availability: Floats

    def usage(self) -> Floats:
        return np.maximum(self.response_time, self.availability)

    def outcomes(self, row: int) -> list[Outcome]:
        return [sizes[pick] for sizes, pick in zip(self.lists, self.picks[row].tolist(), strict=True)]


def combine(
    assessor: Assessor, lists: Lists, weights: Sequence[Sequence[float]] | None = None
) -> Combinations:
    """Combinations that use little of the target: for their weight, if `weights` gives one for each size."""
    open_tiers = [tier for tier, sizes in enumerate(lists) if len(sizes) > 1] or [0]
    fixed = [sizes[0] for tier, sizes in enumerate(lists) if tier not in open_tiers]
    undecided = _suffix_products([lists[tier][0] for tier in open_tiers], fixed)

    picks = np.zeros((1, len(lists)), dtype=np.intp)
    decided = np.ones_like(undecided[0])[None, :]
    # Each row holds a combination's weight, mean and log_served.
    sums = np.array([[0.0, sum(s[0].mean_s for s in lists), sum(s[0].log_served for s in lists)]])
    gains = [max(size.log_served for size in sizes) - sizes[0].log_served for sizes in lists]
    for tier, rest in zip(open_tiers, undecided, strict=True):
        sizes = lists[tier]
        prices = [0.0] * len(sizes) if weights is None else weights[tier]
        terms = np.array([(p, s.mean_s, s.log_served) for p, s in zip(prices, sizes, strict=True)])
        transforms = np.array([size.transform for size in sizes])
        sums = (sums[:, None, :] + (terms - terms[0])).reshape(-1, 3)
        response_time, availability = _usages(assessor, sums, decided, transforms * rest)

        kept = np.arange(len(sums))
        if len(sums) > _BEAM_WIDTH and tier != open_tiers[-1]:
            kept = _still_available(assessor, availability, sum(gains[tier + 1 :]))
            weight = None if weights is None else sums[kept, 0]
            # Row 0 changes nothing, and keeping it means that the result is never worse than the start.
            kept = np.union1d([0], kept[_promising(weight, response_time[kept], availability[kept])])
        parents, chosen = np.divmod(kept, len(sizes))
        sums, picks = sums[kept], picks[parents]
        picks[:, tier] = chosen
        if tier != open_tiers[-1]:
            decided = decided[parents] * transforms[chosen]
    return Combinations(lists, picks, sums[:, 0], response_time, availability)


def _suffix_products(firsts: Sequence[Outcome], fixed: Sequence[Outcome]) -> list[Complexes]:
    """For each open tier, the transform of the open tiers after it and of all the fixed ones."""
    product = np.ones_like(firsts[0].transform)
    for outcome in fixed:
        product = product * outcome.transform
    products = [product]
    for outcome in reversed(firsts[1:]):
        products.append(products[-1] * outcome.transform)
    return products[::-1]


def _usages(assessor: Assessor, sums: Floats, decided: Complexes, others: Complexes) -> tuple[Floats, Floats]:
    target = assessor.target
    response_time = availability = np.zeros(len(sums))
    if target.percentile is not None:
        # The real part of a complex product is a real product with the conjugate, at half the work.
        weighted = np.conj(others * assessor.inversion.weights)
        within = decided.view(np.float64).dot(weighted.view(np.float64).T).ravel()
        response_time = np.log(np.maximum(within, LEAST_PROBABILITY)) / math.log(target.percentile)
    elif target.response_time_s is not None:
        with np.errstate(over="ignore"):
            response_time = sums[:, 1] / target.response_time_s
    if target.availability is not None:
        availability = sums[:, 2] / math.log(target.availability)
    return response_time, availability


def _still_available(assessor: Assessor, availability: Floats, log_served_gain: float) -> Indices:
    """The rows that the undecided tiers could bring within the availability; failing that, the nearest."""
    wanted = assessor.target.availability
    allowed = math.inf if wanted is None else FULL_USAGE - log_served_gain / math.log(wanted)
    return np.flatnonzero(availability <= max(allowed, availability.min()))


def _promising(weight: Floats | None, response_time: Floats, availability: Floats) -> Indices:
    if weight is None:
        first, seconds = availability, [response_time]
    elif not (availability.any() and response_time.any()):
        first, seconds = weight, [response_time + availability]
    else:
        # Either allowance may be the scarce one, so the front is taken at several rates of exchange.
        first, seconds = weight, [response_time + rate * availability for rate in (0.001, 0.02, 0.2, 2.0)]
        seconds.append(np.maximum(response_time, availability))
    order = np.lexsort((seconds[-1], first))
    fronts = [order[_record_lows(second[order])] for second in seconds]
    width = _BEAM_WIDTH if len(fronts) == 1 else _BEAM_WIDTH // 2
    return np.concatenate([_thinned(front, width, weight) for front in fronts])


def _record_lows(values: Floats) -> Indices:
    """The positions of the values that are below all earlier ones."""
    least = np.minimum.accumulate(values)
    return np.flatnonzero(np.concatenate([[True], least[1:] < least[:-1]]))


def _thinned(front: Indices, most: int, weight: Floats | None) -> Indices:
    if len(front) <= most:
        return front
    ranks = np.arange(most) / (most - 1)
    if weight is not None:
        # The best combinations seldom stray far from the starting weight, so those near it are all kept.
        front = front[np.argsort(np.abs(weight[front]), kind="stable")]
        ranks = ranks**3
    return front[np.arange(most) + (ranks * (len(front) - most)).astype(np.intp)]
