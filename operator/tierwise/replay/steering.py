"""Tierwise as a scaler: the operator's own damper and sizing, fed with readings from a trace."""

import math
from dataclasses import replace

from tierwise.api.demand import Demand
from tierwise.api.faults import InputError
from tierwise.damping import Damper, Damping
from tierwise.decision.engine import Engine
from tierwise.decision.outcome import Refusal
from tierwise.decision.sizing import SizingRequest, sizing_request
from tierwise.replay.conditions import TICK_S, Conditions
from tierwise.replay.fleet import Fleet
from tierwise.snapshot.services import ServiceView
from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sizing import Workload


def request_at(service: ServiceView, demand: Demand, figure: float) -> SizingRequest:
    assert service.spec is not None
    spec = service.spec.model_copy(update={"demand": demand.measured_at(figure)})
    return sizing_request(replace(service, spec=spec, is_measured=True))


def steer(
    service: ServiceView, demand: Demand, engine: Engine, conditions: Conditions, readings: list[float]
) -> list[Fleet]:
    """`readings` has one for each tick, and the first is a number."""
    damper, damping = Damper(), Damping.of(demand)
    fleets: list[Fleet] = []
    figure = pattern = None
    for tick, reading in enumerate(readings):
        if math.isnan(reading):
            damper.interrupt()
            continue
        damper.observe(tick * TICK_S, reading, damping)
        if damper.figure is None or damper.figure == figure:
            continue
        figure = damper.figure
        request = request_at(service, demand, figure)
        assert request.workload is not None
        pattern = _choice(engine, request, pattern, service.name)
        if fleets:
            for fleet, active, passive in zip(fleets, pattern.active, pattern.passive, strict=True):
                fleet.scale(tick * TICK_S, active, passive)
        else:
            fleets = _fleets(request.workload, pattern, conditions)
    for fleet in fleets:
        fleet.advance(len(readings) * TICK_S)
    return fleets


def _choice(engine: Engine, request: SizingRequest, current: Pattern | None, name: str) -> Pattern:
    """The operator keeps a pattern while it is usable, and leaves alone a service that it cannot size."""
    assert request.workload is not None
    sized, stations = engine.size(request), request.workload.stations
    if isinstance(sized, Refusal) or not sized.usable:
        if current is None:
            why = sized.message if isinstance(sized, Refusal) else sized.shortfall
            raise InputError(f"{name} cannot be sized for the start of the trace: {why}")
        return current
    if current in sized.usable:
        assert current is not None
        return current
    return min(
        sized.usable,
        key=lambda pattern: sum(
            station.active_weight * active + station.passive_weight * passive
            for station, active, passive in zip(stations, pattern.active, pattern.passive, strict=True)
        ),
    )


def _fleets(workload: Workload, pattern: Pattern, conditions: Conditions) -> list[Fleet]:
    return [
        Fleet(station, workload.failures, conditions, active, passive)
        for station, active, passive in zip(workload.stations, pattern.active, pattern.passive, strict=True)
    ]
