"""The heavy steps of a decision, behind one door so that the operator can send them to another process."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar

from tierwise.decision import sizing
from tierwise.decision.outcome import Refusal
from tierwise.decision.sizing import Outlook, Sizing, SizingRequest
from tierwise_optimizer.plan import Plan
from tierwise_optimizer.problem import Pattern, Problem

_REMEMBERED_SERVICES = 4096
BEYOND_THE_MODEL = (ArithmeticError, ValueError, MemoryError, TimeoutError)
SIZING = "Sizing"
T = TypeVar("T")


class StillSizingError(Exception):
    """The answer is being worked out in the background."""


class Engine:
    """Runs in the caller's process, and remembers sizings."""

    def __init__(self, time_limit_s: float = 10.0, seed: int = 0, work_limit: float = math.inf) -> None:
        self.time_limit_s, self._seed, self._work_limit = time_limit_s, seed, work_limit
        self._sizings = lru_cache(_REMEMBERED_SERVICES)(self._size)
        self._outlooks = lru_cache(_REMEMBERED_SERVICES)(self._outlook)

    def size(self, request: SizingRequest) -> Sizing | Refusal:
        if request.mismatch:
            return Refusal("NeedsSimulation", request.mismatch)
        try:
            return self._sizings(request)
        except StillSizingError:
            return Refusal(SIZING, "it is being sized in the background, and is left as it is until then")

    def outlook(self, request: SizingRequest, pattern: Pattern) -> Outlook | None:
        try:
            return self._outlooks(request, pattern)
        except StillSizingError:
            return None

    def solve(self, problem: Problem) -> Plan:
        return self._run(_solve, problem, self.time_limit_s, self._seed, self._work_limit)

    def _size(self, request: SizingRequest) -> Sizing | Refusal:
        # Returned, not raised, so that it is remembered and costs the other services nothing more.
        try:
            return self._run_sizing(sizing.size, request)
        except BEYOND_THE_MODEL as error:
            return beyond_the_model(error)

    def _outlook(self, request: SizingRequest, pattern: Pattern) -> Outlook | None:
        try:
            return self._run_sizing(sizing.outlook, request, pattern) if request.workload else None
        except BEYOND_THE_MODEL:
            return None

    def _run(self, step: Callable[..., T], *arguments: object) -> T:
        return step(*arguments)

    def _run_sizing(self, step: Callable[..., T], *arguments: object) -> T:
        return step(*arguments)


def beyond_the_model(error: Exception) -> Refusal:
    return Refusal("SizingFailed", f"its figures are beyond the model: {error!r}")


def _solve(problem: Problem, time_limit_s: float, seed: int, work_limit: float) -> Plan:
    # OR-Tools is slow to load, and neither `tierwise size` nor the operator's main process needs it.
    from tierwise_optimizer.placement import solve

    return solve(problem, time_limit_s=time_limit_s, seed=seed, work_limit=work_limit)
