"""How the operator's loops sleep."""

import asyncio
import contextlib


async def wait_for(event: asyncio.Event, timeout_s: float) -> None:
    """Until the event is set or the time is up. The event is left clear."""
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(timeout_s):
            await event.wait()
    event.clear()
