"""/metrics and /readyz."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from aiohttp import web

from tierwise.api.faults import InputError
from tierwise.controller.metrics import Metrics
from tierwise.controller.settings import Settings


@asynccontextmanager
async def serving(settings: Settings, metrics: Metrics, is_ready: Callable[[], bool]) -> AsyncIterator[None]:
    async def exposition(_: web.Request) -> web.Response:
        return web.Response(
            body=metrics.exposition(), headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        )

    async def readiness(_: web.Request) -> web.Response:
        return web.Response(text="ok\n") if is_ready() else web.Response(status=503, text="not ready\n")

    application = web.Application()
    application.add_routes([web.get("/metrics", exposition), web.get("/readyz", readiness)])
    runner = web.AppRunner(application, access_log=None)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, settings.listen_address, settings.metrics_port).start()
        except OSError as error:
            raise InputError(f"--metrics-port: {error.strerror}") from error
        yield
    finally:
        await runner.cleanup()
