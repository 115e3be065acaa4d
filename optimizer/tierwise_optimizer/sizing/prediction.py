"""What a given replication pattern delivers."""

import math

import numpy as np

from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sizing.assessment import Assessor, inversion_of, log_served, mean_s
from tierwise_optimizer.sizing.results import Prediction
from tierwise_optimizer.sizing.simulated import simulate_as_model, simulate_quantile
from tierwise_optimizer.sizing.tier_model import model_tiers, sizes_of
from tierwise_optimizer.sizing.workload import Model, Target, Workload

_QUANTILE_TOLERANCE = 1e-9


def predict(workload: Workload, target: Target, pattern: Pattern) -> Prediction:
    """A pattern that leaves a tier overloaded never meets the target, however few requests visit it."""
    if workload.model == Model.SIMULATION:
        return simulate_as_model(workload, target, pattern).prediction()
    assessor = Assessor(workload, target, target.response_time_s)
    outcomes = [assessor.outcome(*tier) for tier in sizes_of(workload, pattern)]
    served = log_served(outcomes)
    return Prediction(
        blocking=abs(math.expm1(served)),
        within_target=(
            math.exp(served) if target.response_time_s is None else assessor.within_deadline(outcomes)
        ),
        mean_response_time_s=None if served == -math.inf else mean_s(outcomes),
        meets_target=assessor.meets(outcomes),
    )


def response_time_quantile(workload: Workload, pattern: Pattern, fraction: float) -> float | None:
    """The time in seconds within which `fraction` of all requests is served; None if too many are blocked."""
    if not 0 < fraction < 1:
        raise ValueError("fraction must be between 0 and 1")
    if workload.model == Model.SIMULATION:
        found = simulate_quantile(workload, pattern, fraction, 0, 1.0, None)
        return found.value if found else None
    models = [model for model in model_tiers(workload, pattern) if model.station.visits > 0]
    served = math.exp(sum(model.log_served() for model in models))
    if fraction <= math.prod(max(1 - model.station.visits, 0.0) for model in models):
        return 0.0
    if fraction >= served:
        return None

    inversion = inversion_of(workload)
    # Markov's inequality gives the upper end. It can be far out, so the bisection is geometric.
    high = sum(model.mean_s() for model in models) * served / (served - fraction)
    low = high * 1e-60
    while high > low * (1 + _QUANTILE_TOLERANCE):
        middle = math.sqrt(low) * math.sqrt(high)
        if not low < middle < high:
            break
        transform = np.prod([model.transform(inversion.points, middle) for model in models], axis=0)
        low, high = (low, middle) if inversion.probability(transform) >= fraction else (middle, high)
    return high if high < math.inf else None
