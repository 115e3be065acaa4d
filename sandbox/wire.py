"""A network link to a port on loopback, which can be cut."""

import asyncio
import contextlib
import threading
from collections.abc import Coroutine
from typing import Any, Self

from sandbox.process import LOOPBACK


class Wire:
    """Inside its `with` block, connections to `port` are passed on to `target`."""

    port: int

    def __init__(self, target: int) -> None:
        self._target = target
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._flowing = asyncio.Event()
        self._is_cut = False
        self._connections: set[asyncio.Task[Any]] = set()

    def __enter__(self) -> Self:
        self._flowing.set()
        self._thread.start()
        starting = asyncio.start_server(self._connect, LOOPBACK, 0)
        self._server = asyncio.run_coroutine_threadsafe(starting, self._loop).result()
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    def __exit__(self, *_: object) -> None:
        self._loop.call_soon_threadsafe(self._server.close)
        self.cut()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def cut(self) -> None:
        """Every connection is closed, and so is each new one."""
        self._run(self._become(is_cut=True, is_flowing=True))

    def hang(self) -> None:
        """Connections stay open, and nothing passes."""
        self._run(self._become(is_cut=False, is_flowing=False))

    def restore(self) -> None:
        self._run(self._become(is_cut=False, is_flowing=True))

    def _run(self, step: Coroutine[Any, Any, None]) -> None:
        asyncio.run_coroutine_threadsafe(step, self._loop).result()

    async def _become(self, *, is_cut: bool, is_flowing: bool) -> None:
        self._is_cut = is_cut
        if is_cut:
            for connection in self._connections:
                connection.cancel()
            await asyncio.gather(*self._connections, return_exceptions=True)
        (self._flowing.set if is_flowing else self._flowing.clear)()

    def _connect(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        connection = asyncio.create_task(self._carry(reader, writer))
        self._connections.add(connection)
        connection.add_done_callback(self._connections.discard)
        connection.add_done_callback(lambda _: writer.transport.abort())

    async def _carry(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if self._is_cut:
            return
        with contextlib.suppress(OSError):
            far_reader, far_writer = await asyncio.open_connection(LOOPBACK, self._target)
            with contextlib.closing(far_writer):
                await asyncio.gather(self._pump(reader, far_writer), self._pump(far_reader, writer))

    async def _pump(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.suppress(OSError), contextlib.closing(writer):
            while data := await reader.read(65536):
                await self._flowing.wait()
                writer.write(data)
                await writer.drain()
