"""A service's patterns in simulation, beside what the formulas expect of them."""

from dataclasses import dataclass, replace

from tierwise.decision.engine import BEYOND_THE_MODEL, Engine, beyond_the_model
from tierwise.decision.outcome import TARGET_UNREACHABLE, Refusal
from tierwise.decision.pipeline import size_service
from tierwise.decision.sizing import SizingRequest, sizing_request
from tierwise.snapshot.services import ServiceView
from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sizing import Model, Prediction, ServiceTime, Target, Workload, predict
from tierwise_optimizer.sizing.simulated import Simulated, simulate


@dataclass(frozen=True)
class Compared:
    pattern: Pattern
    simulated: Simulated
    analytic: Prediction


@dataclass(frozen=True)
class Comparison:
    """The `analytic_model` takes every service time to be exponential. `left_out` counts dearer patterns."""

    target: Target | None
    analytic_model: Model
    patterns: tuple[Compared, ...]
    left_out: int


def compare(service: ServiceView, seed: int, effort: float, most_derived: int) -> Comparison | Refusal:
    if service.faults:
        refusal = size_service(service, Engine())
        assert isinstance(refusal, Refusal)
        return refusal
    # A model that does not fit the service is a reason to simulate it, not to refuse.
    request = replace(sizing_request(service), mismatch=None)
    if request.workload is None:
        return Refusal("NoFigures", "it needs spec.demand, and a serviceRate for every tier that is visited")
    patterns = request.given or _derived(request)
    if isinstance(patterns, Refusal):
        return patterns

    is_mean_load = service.policy is not None and service.policy.model == "MeanLoad"
    analytic = _exponential(request.workload, Model.MEAN_LOAD if is_mean_load else Model.MIXTURE)
    chosen, target = request.given or patterns[:most_derived], request.target or Target()
    try:
        compared = tuple(
            Compared(
                each, simulate(request.workload, target, each, seed, effort), predict(analytic, target, each)
            )
            for each in chosen
        )
    except BEYOND_THE_MODEL as error:
        return beyond_the_model(error)
    return Comparison(request.target, analytic.model, compared, len(patterns) - len(chosen))


def _derived(request: SizingRequest) -> tuple[Pattern, ...] | Refusal:
    sized = Engine().size(request)
    if isinstance(sized, Refusal):
        return sized
    if sized.shortfall:
        return Refusal(TARGET_UNREACHABLE, sized.shortfall)
    return tuple(option.pattern for option in sized.options)


def _exponential(workload: Workload, model: Model) -> Workload:
    stations = tuple(replace(station, service_time=ServiceTime()) for station in workload.stations)
    return replace(workload, stations=stations, model=model)
