"""What a run cost and what its requests met.

The run is cut wherever the demand or a fleet changes. Each piece is judged by the queueing model of sizing,
with the replicas that served in it. While a tier is overloaded, the requests that visit it are lost.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tierwise.decision.sizing import DEFAULT_AVAILABILITY
from tierwise.replay.fleet import Fleet
from tierwise.replay.trace import Trace
from tierwise_optimizer.queueing.arrays import Floats
from tierwise_optimizer.sizing import Target, Workload
from tierwise_optimizer.sizing.assessment import Assessor, Outcome, inversion_of

_HOUR_S = 3600
_STATES_AT_ONCE = 4096


@dataclass(frozen=True)
class Pieces:
    """A run in steps. A gap in the trace has neither requests nor cost, and `known` is 0 there."""

    edges_s: Floats
    known: Floats
    rates: Floats
    cost_rates: Floats
    missed: Floats


@dataclass(frozen=True)
class Score:
    """`cost` is in core-hours, and `passive_cost` is the part of it for passive replicas and their pools.

    `within_target` and `blocking` are shares of all requests, and `missing_s` is the time during which the
    requests of the moment missed the target.
    """

    cost: float
    passive_cost: float
    within_target: float
    blocking: float
    mean_response_time_s: float | None
    meets_target: bool
    missing_s: float
    pods_started: int
    pieces: Pieces


class Scorer:
    def __init__(self, trace: Trace, workload: Workload, target: Target) -> None:
        self._trace, self._target = trace, target
        self._workload = replace(workload, failures=None)
        self._weights = inversion_of(self._workload).weights
        # To three digits, so that the model is asked about few rates.
        rounded = [float(f"{rate:.3g}") for rate in np.nan_to_num(trace.rates).tolist()]
        self._rates, self._rate_numbers = np.unique(rounded, return_inverse=True)
        self._outcomes: dict[tuple[int, int, int], Outcome] = {}

    def score(self, fleets: Sequence[Fleet]) -> Score:
        trace, stations = self._trace, self._workload.stations
        records = [np.array(fleet.changes).T for fleet in fleets]
        edges = np.unique(np.concatenate([trace.edges_s, *(record[0] for record in records)]))
        edges = edges[edges <= trace.duration_s]
        rows = np.searchsorted(trace.edges_s, edges[:-1], "right") - 1
        states = np.array([each[1:, np.searchsorted(each[0], edges[:-1], "right") - 1] for each in records])
        serving, active, passive = states.swapaxes(0, 1)
        served, within, mean_s = self._judge(self._rate_numbers[rows], serving)

        known = 1.0 - np.isnan(trace.rates[rows])
        rates, seconds = np.nan_to_num(trace.rates[rows]), np.diff(edges) * known
        passive_rates = np.array([each.passive_weight for each in stations]) @ passive
        cost_rates = np.array([each.active_weight for each in stations]) @ active + passive_rates
        shares = rates * seconds / trace.requests
        all_served, all_within = float(shares @ served), float(shares @ within)
        all_mean_s = float((shares * served) @ mean_s) / all_served if all_served else math.inf
        return Score(
            cost=float(cost_rates @ seconds) / _HOUR_S,
            passive_cost=float(passive_rates @ seconds) / _HOUR_S,
            within_target=min(all_within, 1.0),
            blocking=float(shares @ (1 - served)),
            mean_response_time_s=all_mean_s if all_served else None,
            meets_target=bool(self._meets(*np.array([[all_served], [all_within], [all_mean_s]]))[0]),
            missing_s=float(seconds @ (~self._meets(served, within, mean_s) & (rates > 0))),
            pods_started=int(sum(np.diff(each[2] + each[3]).clip(min=0).sum() for each in records)),
            pieces=Pieces(edges, known, rates, cost_rates, 1 - within),
        )

    def _meets(self, served: Floats, within: Floats, mean_s: Floats) -> np.typing.NDArray[np.bool_]:
        target = self._target
        meets = (served > 0) & (served >= (target.availability or 0))
        if target.percentile is not None:
            return meets & (within >= target.percentile)
        # Overloads lose requests even where nothing fails, and a mean does not count those.
        meets &= served >= (target.availability or DEFAULT_AVAILABILITY)
        return meets & (mean_s <= (target.response_time_s or math.inf))

    def _judge(self, rate_numbers: np.typing.NDArray[np.intp], serving: Floats) -> Floats:
        """For each piece: the shares that are served and served in time, and the mean time."""
        states, of_piece = np.unique(
            np.vstack([rate_numbers, serving.astype(np.intp)]).T, axis=0, return_inverse=True
        )
        parts = range(0, len(states), _STATES_AT_ONCE)
        judged = np.hstack([self._judge_states(states[at : at + _STATES_AT_ONCE].tolist()) for at in parts])
        return judged[:, of_piece.ravel()]

    def _judge_states(self, states: list[list[int]]) -> Floats:
        log_served, mean_s = np.zeros(len(states)), np.zeros(len(states))
        transforms = np.ones((1, 1), dtype=np.complex128)
        for tier in range(len(self._workload.stations)):
            outcomes = [self._outcome(tier, state[0], state[tier + 1]) for state in states]
            log_served += [each.log_served for each in outcomes]
            mean_s += [each.mean_s for each in outcomes]
            transforms = transforms * np.array([each.transform for each in outcomes])
        served = within = np.exp(log_served)
        if self._target.response_time_s is not None:
            within = np.clip((transforms * self._weights).sum(axis=1).real, 0, served)
        return np.array([served, within, mean_s])

    def _outcome(self, tier: int, rate_number: int, serving: int) -> Outcome:
        key = tier, rate_number, serving
        if key not in self._outcomes:
            workload = replace(self._workload, arrival_rate=float(self._rates[rate_number]))
            assessor = Assessor(workload, self._target, self._target.response_time_s)
            self._outcomes[key] = assessor.outcome(workload.stations[tier], serving, 0)
        return self._outcomes[key]
