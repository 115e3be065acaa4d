"""Whole listings, which complete the cache and prune it, for the kinds that Kopf watches."""

import asyncio
import logging
import time

from tierwise.api import kinds
from tierwise.api.kinds import Kind
from tierwise.controller.cache import Cache
from tierwise.controller.metrics import Metrics
from tierwise.kube.client import Client
from tierwise.kube.errors import ApiError
from tierwise.waking import wait_for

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
        for kind in kinds.OURS:
            self._cache.distrust(kind)
            self.doubt(kind)

    async def run(self) -> None:
        due = 0.0
        while True:
            if time.monotonic() >= due:
                self._doubted.update(kinds.OURS)
                due = time.monotonic() + _PERIOD_S
            doubted, self._doubted = self._doubted, set()
            await asyncio.gather(*map(self._list, doubted))
            await asyncio.sleep(_PAUSE_S)
            await wait_for(self._wake, due - time.monotonic())

    async def _list(self, kind: Kind) -> None:
        try:
            await list_into(self._cache, self._client, kind)
        except ApiError as error:
            _log.warning("Cannot list %s: %s", kind.plural, error)
            self._metrics.count_error("list")
            self.doubt(kind)


async def list_into(cache: Cache, client: Client, kind: Kind) -> int:
    """Page by page, so that the whole listing is never in memory. Returns its resource version."""
    present, version = set(), 0
    async for page, version in client.pages(kind):  # noqa: B007
        present |= cache.put_all(kind, page)
    cache.complete(kind, present, version)
    return version
