"""A fixed time on top of every request, such as the round trips to other clusters."""

import math
from dataclasses import replace

from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sizing.prediction import predict, response_time_quantile
from tierwise_optimizer.sizing.results import Prediction
from tierwise_optimizer.sizing.simulated import simulate_as_model, simulate_quantile
from tierwise_optimizer.sizing.workload import Model, Target, Workload


def shortened(target: Target, delay_s: float) -> Target | None:
    """What is left of the target for the tiers themselves, if anything is."""
    if target.response_time_s is None:
        return target
    left_s = target.response_time_s - delay_s
    return replace(target, response_time_s=left_s) if left_s > 0 else None


def predict_delayed(workload: Workload, target: Target, pattern: Pattern, delay_s: float) -> Prediction:
    left = shortened(target, delay_s)
    found = predict(workload, left or target, pattern)
    if left is None:
        found = replace(found, within_target=0.0, meets_target=False)
    mean_s = found.mean_response_time_s
    return replace(found, mean_response_time_s=None if mean_s is None else mean_s + delay_s)


def slack_s(workload: Workload, target: Target, pattern: Pattern) -> float:
    """The longest delay with which the pattern keeps the response time. 0 if it misses that already."""
    if target.response_time_s is None:
        return math.inf
    taken_s = _taken_s(workload, target, pattern)
    return 0.0 if taken_s is None else max(target.response_time_s - taken_s, 0.0)


def _taken_s(workload: Workload, target: Target, pattern: Pattern) -> float | None:
    """A simulated time counts at the safe end of its interval, as it does against a target."""
    if workload.model == Model.SIMULATION:
        found = (
            simulate_as_model(workload, target, pattern).mean_response_time_s
            if target.percentile is None
            else simulate_quantile(workload, pattern, target.percentile, 0, 1.0, target.response_time_s)
        )
        return found.high if found else None
    if target.percentile is None:
        return predict(workload, target, pattern).mean_response_time_s
    return response_time_quantile(workload, pattern, target.percentile)
