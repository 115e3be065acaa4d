"""The operator's engine: a worker for the search and quick sizings, one for slow sizings, one for splits."""

import contextlib
import signal
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NoReturn, TypeVar

from tierwise.controller.worker import Worker
from tierwise.decision.engine import Engine, StillSizingError

T = TypeVar("T")
_GRACE_S = 60.0
_QUICK_CPU_S = 1.0


class WorkerEngine(Engine):
    """Its steps block, so call them from a thread. `on_answer` is called from another."""

    def __init__(self, time_limit_s: float, on_answer: Callable[[], object]) -> None:
        super().__init__(time_limit_s)
        self._on_answer = on_answer
        self._foreground = Worker(time_limit_s + _GRACE_S, preload="tierwise_optimizer.placement")
        self._background = Worker(_GRACE_S)
        self._queue = ThreadPoolExecutor(1)
        self._splitter, self._splits = Worker(time_limit_s + _GRACE_S), ThreadPoolExecutor(1)
        self._slow: dict[object, Future[Any]] = {}
        self._asked: set[object] = set()

    def close(self) -> None:
        self._foreground.close()
        self._background.close()
        self._splitter.close()
        self._queue.shutdown(cancel_futures=True)
        self._splits.shutdown(cancel_futures=True)

    def drop_unasked(self) -> None:
        """Give up slow sizings that were not asked for since the last call: their specs have changed."""
        for question in self._slow.keys() - self._asked:
            self._slow.pop(question).cancel()
        self._asked.clear()

    def _run(self, step: Callable[..., T], *arguments: object) -> T:
        return self._foreground.run(step, *arguments)

    def _run_sizing(self, step: Callable[..., T], *arguments: object) -> T:
        if (step, arguments) not in self._slow:
            with contextlib.suppress(StillSizingError):
                answer: T = self._foreground.run(_briefly, step, *arguments)
                return answer
        return self._awaited(self._queue, self._background, step, arguments)

    def _run_split(self, step: Callable[..., T], *arguments: object) -> T:
        """Never in the foreground, because no signal ends a step that is inside a compiled solver."""
        return self._awaited(self._splits, self._splitter, step, arguments)

    def _awaited(
        self, queue: ThreadPoolExecutor, worker: Worker, step: Callable[..., T], arguments: tuple[object, ...]
    ) -> T:
        self._asked.add(question := (step, arguments))
        if question not in self._slow:
            self._slow[question] = queue.submit(worker.run, step, *arguments)
            self._slow[question].add_done_callback(lambda _: self._on_answer())
        if not self._slow[question].done():
            raise StillSizingError
        answer: T = self._slow.pop(question).result()
        return answer


def _briefly(step: Callable[..., T], *arguments: object) -> T:
    """By CPU time, so that neither a busy machine nor a worker's start makes an ordinary service slow."""

    def give_up(*_: object) -> NoReturn:
        raise StillSizingError

    signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, _QUICK_CPU_S)
    try:
        return step(*arguments)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
