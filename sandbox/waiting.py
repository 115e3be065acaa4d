"""Waiting for a cluster to converge, without guessing how long it takes."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

FIRST_PAUSE_SECONDS = 0.01
LONGEST_PAUSE_SECONDS = 0.2


def eventually(check: Callable[[], T | None], timeout: float = 30) -> T:
    """Poll until `check` returns something truthy without raising AssertionError, and return that.

    Any other exception is a fault in the caller, and passes through at once.
    """
    __tracebackhide__ = True  # pytest then points at the caller
    deadline = time.monotonic() + timeout
    pause = FIRST_PAUSE_SECONDS
    while True:
        error = None
        try:
            if result := check():
                return result
            last = f"the last result was {result!r}"
        except AssertionError as failure:
            error, last = failure, str(failure) or "an assertion failed"
        if time.monotonic() >= deadline:
            raise AssertionError(f"still not so after {timeout:g} s: {last}") from error
        time.sleep(pause)
        pause = min(pause * 1.5, LONGEST_PAUSE_SECONDS)
