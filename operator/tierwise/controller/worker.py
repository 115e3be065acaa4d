"""Sizing and solving in a process of their own, so that watches and the webhook never stall."""

import importlib
import multiprocessing
import signal
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import TypeVar

from tierwise.decision.engine import Engine

T = TypeVar("T")
_GRACE_S = 60.0


class WorkerError(RuntimeError):
    """The worker process died. The next step starts another."""


class WorkerEngine(Engine):
    """Its steps block, so call them from a thread."""

    def __init__(self, time_limit_s: float) -> None:
        super().__init__(time_limit_s)
        self._lock = threading.Lock()
        self._closed = False
        self._process, self._pipe = _spawn()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._process.kill()

    def _run(self, step: Callable[..., T], *arguments: object) -> T:
        with self._lock:
            if not self._process.is_alive() and not self._closed:
                self._pipe.close()
                self._process, self._pipe = _spawn()
        try:
            self._pipe.send((step, arguments))
            answered = self._pipe.poll(self.time_limit_s + _GRACE_S)
            answer: T | Exception = self._pipe.recv() if answered else TimeoutError("it took too long")
        except (EOFError, OSError) as error:
            answered, answer = False, WorkerError(f"the solver process died ({error!r})")
        if not answered:
            self._process.kill()
            self._process.join()
        if isinstance(answer, Exception):
            raise answer
        return answer


def _spawn() -> tuple[BaseProcess, Connection]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs,), name="tierwise-solver", daemon=True)
    process.start()
    theirs.close()
    return process, ours


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    importlib.import_module("tierwise_optimizer.placement")  # now, rather than while a service waits
    try:
        while True:
            step, arguments = pipe.recv()
            try:
                answer = step(*arguments)
            except Exception as error:
                answer = error
            pipe.send(answer)
    except (EOFError, OSError):
        return  # the operator has gone
