"""One method on one case, through the pipeline of `tierwise plan` and past both checkers."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from benchmarks.baselines.best_fit import best_fit_decreasing
from benchmarks.baselines.direct import direct_model
from benchmarks.baselines.pregenerated import pregenerated_patterns
from benchmarks.cases import Case
from tierwise.cli.json_output import plan_json
from tierwise.decision.engine import Engine
from tierwise.decision.outcome import Decision
from tierwise.decision.pipeline import decide
from tierwise_optimizer.placement._native import Repair
from tierwise_optimizer.placement.deadline import Deadline
from tierwise_optimizer.placement.floors import Floors
from tierwise_optimizer.placement.greedy import Recipe, first_layout
from tierwise_optimizer.placement.incumbent import Observer
from tierwise_optimizer.placement.indexing import index
from tierwise_optimizer.placement.instance import REFUSED
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.methods import Methods
from tierwise_optimizer.placement.report import costs, report
from tierwise_optimizer.placement.search import Search
from tierwise_optimizer.plan import Plan
from tierwise_optimizer.problem import Problem

Method = Callable[[Problem, Deadline, Observer], Plan | None]


def _search(methods: Methods) -> Method:
    return lambda problem, deadline, observer: Search(problem, 0, deadline, methods, observer).run()


def _baseline(improve: Callable[[Layout, Deadline], Layout | None]) -> Method:
    def method(problem: Problem, deadline: Deadline, _: Observer) -> Plan | None:
        layout = improve(first_layout(index(problem), Recipe(burst_first=bool(problem.peers))), deadline)
        return _plan_of(layout) if layout else None

    return method


def _best_fit(problem: Problem, *_: object) -> Plan | None:
    layout = best_fit_decreasing(index(problem))
    return _plan_of(layout) if layout else None


def _plan_of(layout: Layout) -> Plan:
    return report(layout, Floors(layout.instance), layout.instance)


TIERWISE = _search(Methods())
BASELINES: dict[str, Method] = {
    "Best fit": _best_fit,
    "Direct CP-SAT": _baseline(direct_model),
    "Pre-generated": _baseline(pregenerated_patterns),
    "ALNS alone": _search(Methods(patterns=False, repairs=(Repair.GREEDY, Repair.REGRET))),
}


def cost_of(plan: Plan) -> float:
    return plan.burst_cost or plan.node_cost


@dataclass
class Run:
    """`progress` holds seconds and costs. With no `decision`, the method gave no plan for every service."""

    seconds: float = math.nan
    decision: Decision | None = None
    progress: list[tuple[float, float]] = field(default_factory=list)


class _NoPlanError(Exception):
    pass


class _Timed(Engine):
    def __init__(self, method: Method, limit_s: float, run: Run) -> None:
        super().__init__(limit_s)
        self._method, self._measured = method, run

    def solve(self, problem: Problem) -> Plan:
        start, progress = time.perf_counter(), self._measured.progress

        def observe(layout: Layout) -> None:
            if REFUSED not in layout.choices:
                node_cost, burst_cost = costs(layout)
                progress.append((time.perf_counter() - start, burst_cost or node_cost))

        plan = self._method(problem, Deadline(self.time_limit_s), observe)
        self._measured.seconds = time.perf_counter() - start
        if plan is None or not all(service.admitted for service in plan.services):
            raise _NoPlanError
        progress.append((self._measured.seconds, cost_of(plan)))
        return plan


def run(method: Method, case: Case, limit_s: float) -> Run:
    measured = Run()
    try:
        measured.decision = decide(case.snapshot, _Timed(method, limit_s, measured))
    except _NoPlanError:
        return measured
    if faults := case.faults(plan_json(measured.decision)):
        raise RuntimeError(f"{case.label}: {faults}")
    return measured
