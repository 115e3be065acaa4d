"""/metrics, /healthz and /readyz."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from aiohttp import web
from aiohttp.typedefs import Handler

from tierwise.api.faults import InputError
from tierwise.controller.metrics import Metrics
from tierwise.controller.settings import Settings

_Check = Callable[[], str | None]


@asynccontextmanager
async def serving(
    settings: Settings, metrics: Metrics, unhealthy: _Check, unready: _Check
) -> AsyncIterator[None]:
    async def exposition(_: web.Request) -> web.Response:
        return web.Response(
            body=await asyncio.to_thread(metrics.exposition),
            headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"},
        )

    def probe(check: _Check) -> Handler:
        async def answer(_: web.Request) -> web.Response:
            fault = check()
            return web.Response(status=503 if fault else 200, text=f"{fault or 'ok'}\n")

        return answer

    application = web.Application()
    application.add_routes(
        [
            web.get("/metrics", exposition),
            web.get("/healthz", probe(unhealthy)),
            web.get("/readyz", probe(unready)),
        ]
    )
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
