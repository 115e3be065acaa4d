"""How the operator's loops sleep and end."""

import asyncio
import contextlib
from collections.abc import Awaitable
from typing import Any


async def wait_for(event: asyncio.Event, timeout_s: float) -> None:
    """Until the event is set or the time is up. The event is left clear."""
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(timeout_s):
            await event.wait()
    event.clear()


async def first_to_end(*loops: Awaitable[Any]) -> None:
    """Run them until one returns or raises, and then stop the others."""
    tasks = [asyncio.ensure_future(loop) for loop in loops]
    try:
        ended, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    for task in ended:
        task.result()


class Pace:
    """Lets a crowd of tasks begin one at a time, so that the quick loops get their turns between."""

    def __init__(self) -> None:
        self._turn = asyncio.Lock()

    async def breathe(self) -> None:
        async with self._turn:
            await asyncio.sleep(0)
