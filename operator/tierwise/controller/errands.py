"""Jobs that a quick loop starts and does not wait for, so that one slow call holds up no other pod."""

import asyncio
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from typing import Any


class Errands:
    """At most one for each key. A job handles its own errors."""

    def __init__(self) -> None:
        self._tasks: dict[str, asyncio.Task[None]] = {}

    def __contains__(self, key: str) -> bool:
        return key in self._tasks

    def __bool__(self) -> bool:
        return bool(self._tasks)

    def start(self, key: str, job: Coroutine[Any, Any, None]) -> None:
        self._tasks[key] = asyncio.create_task(job)
        self._tasks[key].add_done_callback(lambda _: self._tasks.pop(key))

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Those that are left at the end are cancelled."""
        try:
            yield
        finally:
            for task in self._tasks.values():
                task.cancel()
            await asyncio.gather(*self._tasks.values(), return_exceptions=True)
