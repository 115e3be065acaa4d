"""Child processes that log to a file and never outlive their parent."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any, Self, TypeVar

from sandbox.errors import SandboxError
from sandbox.waiting import eventually

T = TypeVar("T")

LOOPBACK = "127.0.0.1"
TETHER = Path(__file__).with_name("tether.py")

_ports_given: set[int] = set()


def free_port() -> int:
    """A loopback port that is free now, and that this process has not handed out before."""
    while True:
        with socket.socket() as probe:
            probe.bind((LOOPBACK, 0))
            port: int = probe.getsockname()[1]
        if port not in _ports_given:
            _ports_given.add(port)
            return port


class Process:
    """A command, started at once, with its output appended to `log`. Leaving a `with` block kills it.

    `env` is added to this process's environment. The child has a session of its own, so Ctrl-C
    reaches only the parent, which can then stop its children in order.
    """

    def __init__(
        self,
        name: str,
        command: Sequence[str | Path],
        log: Path,
        *,
        env: Mapping[str, str] | None = None,
        cwd: Path | None = None,
    ) -> None:
        self.name = name
        self.log = log
        self._killed = False
        log.parent.mkdir(parents=True, exist_ok=True)
        with log.open("ab") as output:
            self._child = _spawn(
                [sys.executable, "-I", "-S", TETHER, str(os.getpid()), *command],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                env={**os.environ, **(env or {})},
                cwd=cwd,
                start_new_session=True,
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    @property
    def pid(self) -> int:
        return self._child.pid

    @property
    def running(self) -> bool:
        return self._child.poll() is None

    def check(self) -> None:
        """Raise, with the end of the log, if the process has exited."""
        if not self.running:
            raise self.failure(f"exited with status {self._child.returncode}")

    def wait_until(self, condition: Callable[[], T | None], what: str = "ready", timeout: float = 60) -> T:
        """Like `eventually`, but give up as soon as the process dies.

        An OSError from `condition` means "not yet": a server that is starting refuses connections.
        """

        def attempt() -> T | None:
            self.check()
            try:
                return condition()
            except OSError as error:
                raise AssertionError(str(error)) from error

        try:
            return eventually(attempt, timeout)
        except AssertionError as error:
            raise self.failure(f"is not {what} ({error})") from error

    def signal(self, number: int) -> None:
        self._child.send_signal(number)

    def wait(self, timeout: float | None = 30) -> int:
        """Wait for the process to exit, and return its status."""
        try:
            return self._child.wait(timeout)
        except subprocess.TimeoutExpired:
            raise self.failure(f"is still running after {timeout} s") from None

    def kill(self) -> None:
        """Kill the process and whatever it started. A second call does nothing."""
        if self._killed:
            return
        self._killed = True
        with contextlib.suppress(ProcessLookupError, PermissionError):  # macOS refuses to signal a zombie
            os.killpg(self.pid, signal.SIGKILL)
        self._child.wait()

    def failure(self, problem: str, lines: int = 20) -> SandboxError:
        """An error that shows the end of the log."""
        tail = "\n".join(self.log.read_text(errors="replace").splitlines()[-lines:])
        return SandboxError(f"{self.name} {problem}. The end of {self.log}:\n{tail}")


def _spawn(command: Sequence[str | Path], **options: Any) -> subprocess.Popen[bytes]:
    # Linux sends the parent-death signal when the *thread* that forked ends, so each child
    # is forked by a thread that lives exactly as long as the child does.
    started: Future[subprocess.Popen[bytes]] = Future()

    def keep() -> None:
        try:
            child = subprocess.Popen(command, **options)
        except Exception as error:
            started.set_exception(error)
            return
        started.set_result(child)
        child.wait()

    threading.Thread(target=keep, daemon=True).start()
    return started.result()
