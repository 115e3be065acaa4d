"""Whole listings that complete the cache and prune it."""

import asyncio
import logging
import time

from tierwise.api.kinds import Kind
from tierwise.controller.cache import Cache
from tierwise.controller.metrics import Metrics
from tierwise.controller.waking import wait_for
from tierwise.kube.client import Client
from tierwise.kube.errors import ApiError
from tierwise.snapshot.objects import MODELS

_log = logging.getLogger(__name__)
# Kopf's own re-listing of a kind that has become empty leaves no trace, so only time can prompt ours.
_PERIOD_S = 300.0
_PAUSE_S = 2.0


class Lister:
    def __init__(self, client: Client, cache: Cache, metrics: Metrics) -> None:
        self._client, self._cache, self._metrics = client, cache, metrics
        self._doubted: set[Kind] = set()
        self._wake = asyncio.Event()

    def doubt(self, kind: Kind) -> None:
        """The cache may have missed a deletion of this kind."""
        self._doubted.add(kind)
        self._wake.set()

    def start_over(self) -> None:
        """The watches may have missed anything."""
        self._cache.distrust()
        for kind in MODELS:
            self.doubt(kind)

    async def run(self) -> None:
        due = 0.0
        while True:
            if time.monotonic() >= due:
                self._doubted.update(MODELS)
                due = time.monotonic() + _PERIOD_S
            doubted, self._doubted = self._doubted, set()
            await asyncio.gather(*map(self._list, doubted))
            await asyncio.sleep(_PAUSE_S)
            await wait_for(self._wake, due - time.monotonic())

    async def _list(self, kind: Kind) -> None:
        try:
            self._cache.replace(kind, *await self._client.list(kind))
        except ApiError as error:
            _log.warning("Cannot list %s: %s", kind.plural, error)
            self._metrics.count_error("list")
            self.doubt(kind)
