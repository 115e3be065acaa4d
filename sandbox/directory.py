"""Keeping two running programs from sharing one data folder."""

import fcntl
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sandbox.errors import SandboxError


@contextmanager
def claim(folder: Path) -> Iterator[None]:
    """Hold `folder` and empty it, unless someone else holds it."""
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        lock = folder.with_suffix(".lock").open("w")
    except OSError as error:
        raise SandboxError(f"Cannot write to {folder.parent}: {error.strerror}.") from error
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise SandboxError(f"{folder} is in use by a running sandbox. Stop that one first.") from None
        if folder.exists():
            shutil.rmtree(folder)
        folder.mkdir(mode=0o700)
        yield
