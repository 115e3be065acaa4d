"""An asynchronous client in which every call has a timeout."""

import json
import ssl
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from types import TracebackType
from typing import Self

import aiohttp

from tierwise.api.kinds import Kind
from tierwise.api.model import Json
from tierwise.api.names import MANAGER
from tierwise.kube.credentials import Credentials
from tierwise.kube.errors import ApiError

MERGE_PATCH = "application/merge-patch+json"
STRATEGIC_PATCH = "application/strategic-merge-patch+json"
APPLY_PATCH = "application/apply-patch+yaml"
_TIMEOUT = aiohttp.ClientTimeout(total=30, connect=5)
_WATCH_S = 60
_WATCH_TIMEOUT = aiohttp.ClientTimeout(total=_WATCH_S + 15, connect=5)
_PAGE = 200


class Client:
    def __init__(self, credentials: Credentials) -> None:
        self._credentials = credentials
        self._configuration = credentials.configuration
        self._proxy = credentials.proxy
        self._authorization: str | None = None
        self._authorized_until = 0.0

    async def __aenter__(self) -> Self:
        given = self._configuration
        try:
            context = ssl.create_default_context(cafile=given.ssl_ca_cert)
            if given.cert_file:
                context.load_cert_chain(given.cert_file, given.key_file)
        except OSError as error:
            raise ApiError(0, f"the certificates for {given.host} cannot be used: {error}") from error
        # Python 3.13 would refuse the authorities that older clusters issued for themselves.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if not given.verify_ssl:
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        self._session = aiohttp.ClientSession(connector=aiohttp.TCPConnector(ssl=context))
        return self

    async def __aexit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        await self._session.close()

    async def request(
        self,
        method: str,
        path: str,
        body: Json | None = None,
        content_type: str = "application/json",
        **query: str,
    ) -> Json:
        if content_type == APPLY_PATCH:
            query = {"fieldManager": MANAGER, "force": "true"} | query
        async with self._open(method, path, body, content_type, query, _TIMEOUT) as response:
            text = await response.text()
        try:
            answer: Json = json.loads(text)
        except ValueError:
            raise ApiError(response.status, f"{method} {path}: {text[:200].strip()}") from None
        if not response.ok:
            raise ApiError(response.status, answer.get("message", text[:200]))
        return answer

    async def list(self, kind: Kind, namespace: str = "", **query: str) -> tuple[list[Json], int]:
        """Every object of a kind, and the resource version at which that was so."""
        pages = [each async for each in self.pages(kind, namespace, **query)]
        return [item for items, _ in pages for item in items], pages[-1][1]

    async def pages(
        self, kind: Kind, namespace: str = "", **query: str
    ) -> AsyncIterator[tuple[Sequence[Json], int]]:
        query["limit"] = str(_PAGE)
        while True:
            page = await self.request("GET", kind.path(namespace), None, "application/json", **query)
            yield page["items"] or (), int(page["metadata"]["resourceVersion"])
            if not page["metadata"].get("continue"):
                return
            query["continue"] = page["metadata"]["continue"]

    async def watch(self, kind: Kind, namespace: str, version: int) -> AsyncIterator[tuple[str, Json]]:
        """Each change after that version, with its type. It ends after a minute, so a dead one shows."""
        query = {
            "watch": "true",
            "resourceVersion": str(version),
            "timeoutSeconds": str(_WATCH_S),
            "allowWatchBookmarks": "true",
        }
        async with self._open(
            "GET", kind.path(namespace), None, "application/json", query, _WATCH_TIMEOUT
        ) as response:
            if not response.ok:
                raise ApiError(response.status, (await response.text())[:200].strip())
            rest = b""
            async for chunk in response.content.iter_any():
                *lines, rest = (rest + chunk).split(b"\n")
                for event in map(json.loads, lines):
                    if event["type"] == "ERROR":
                        raise ApiError(event["object"].get("code", 0), event["object"].get("message", ""))
                    yield event["type"], event["object"]

    @asynccontextmanager
    async def _open(
        self,
        method: str,
        path: str,
        body: Json | None,
        content_type: str,
        query: dict[str, str],
        limits: aiohttp.ClientTimeout,
    ) -> AsyncIterator[aiohttp.ClientResponse]:
        given = self._configuration
        headers = {"Content-Type": content_type, "Accept": "application/json", "User-Agent": MANAGER}
        # The kubeconfig loader takes a millisecond to find that its token is still good.
        if time.monotonic() > self._authorized_until:
            self._authorization = self._credentials.authorization()
            self._authorized_until = time.monotonic() + 1
        if self._authorization:
            headers["Authorization"] = self._authorization
        try:
            async with self._session.request(
                method,
                given.host + path,
                data=None if body is None else json.dumps(body),
                params=query,
                headers=headers,
                proxy=self._proxy,
                server_hostname=given.tls_server_name or None,
                timeout=limits,
            ) as response:
                yield response
        except (aiohttp.ClientError, TimeoutError) as error:
            raise ApiError(0, f"cannot reach {given.host}: {str(error) or 'it timed out'}") from error
