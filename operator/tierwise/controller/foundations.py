"""The namespace and the PriorityClass that placeholders need."""

import time
from http import HTTPStatus

from tierwise.api import kinds, names
from tierwise.controller import writes
from tierwise.controller.pools import PRIORITY_CLASS
from tierwise.controller.writes import Writer
from tierwise.kube.client import Client
from tierwise.kube.errors import ApiError

_RECHECK_S = 30.0


class Foundations:
    def __init__(self, client: Client, writer: Writer, namespace: str) -> None:
        self._client, self._writer, self._namespace = client, writer, namespace
        self._due = 0.0

    async def ensure(self, *, urgent: bool) -> None:
        """Create whichever is missing. Unless it is urgent, look only now and then."""
        if not urgent and time.monotonic() < self._due:
            return
        if not await exists(self._client, kinds.NAMESPACE.path(name=self._namespace)):
            await self._writer.carry_out(
                writes.create(kinds.NAMESPACE, {"metadata": {"name": self._namespace}})
            )
        if not await exists(self._client, kinds.PRIORITY_CLASS.path(name=names.RESERVE_PRIORITY_CLASS)):
            await self._writer.carry_out(writes.create(kinds.PRIORITY_CLASS, PRIORITY_CLASS))
        self._due = time.monotonic() + _RECHECK_S


async def exists(client: Client, path: str) -> bool:
    try:
        await client.request("GET", path, limit="1")
    except ApiError as error:
        if error.status != HTTPStatus.NOT_FOUND:
            raise
        return False
    return True
