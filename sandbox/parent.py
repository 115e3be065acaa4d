"""Stopping when the process that started us is told to.

make passes on SIGTERM. On a SIGINT that is sent to it alone, it only waits for its child.
"""

import os
import signal
import threading
import time
from pathlib import Path

_POLL_SECONDS = 0.2


def stop_with_parent() -> None:
    """From now on, this process gets SIGINT when its parent has gone or is an interrupted make."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent and not _is_interrupted_make(parent):
            time.sleep(_POLL_SECONDS)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=watch, daemon=True).start()


def _is_interrupted_make(pid: int) -> bool:
    """GNU Make catches or ignores SIGINT from its start, and restores the default once it has had one."""
    try:
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    except OSError:
        return False
    status = {key: value.strip() for key, _, value in (line.partition(":") for line in lines)}
    if status["Name"] not in ("make", "gmake") or "SigCgt" not in status:
        return False
    handled = int(status["SigCgt"], 16) | int(status["SigIgn"], 16)
    return not handled & 1 << (signal.SIGINT - 1)
