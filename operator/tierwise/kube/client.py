"""An asynchronous client in which every call has a timeout."""

import json
import ssl
from collections.abc import AsyncIterator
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
_WATCH_S = 300
_WATCH_TIMEOUT = aiohttp.ClientTimeout(total=_WATCH_S + 30, connect=5)
_PAGE = 500


class Client:
    def __init__(self, credentials: Credentials) -> None:
        self._credentials = credentials
        self._configuration = credentials.configuration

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
        items: list[Json] = []
        query["limit"] = str(_PAGE)
        while True:
            page = await self.request("GET", kind.path(namespace), None, "application/json", **query)
            items += page["items"] or ()
            if not page["metadata"].get("continue"):
                return items, int(page["metadata"]["resourceVersion"])
            query["continue"] = page["metadata"]["continue"]

    async def watch(self, kind: Kind, namespace: str, version: int) -> AsyncIterator[tuple[str, Json]]:
        """Each change to small objects after that version, with its type, for a few minutes."""
        query = {"watch": "true", "resourceVersion": str(version), "timeoutSeconds": str(_WATCH_S)}
        async with self._open(
            "GET", kind.path(namespace), None, "application/json", query, _WATCH_TIMEOUT
        ) as response:
            if not response.ok:
                raise ApiError(response.status, (await response.text())[:200].strip())
            async for line in response.content:
                if not line.endswith(b"\n"):
                    raise ApiError(0, "the watch broke off")
                event = json.loads(line)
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
        if authorization := self._credentials.authorization():
            headers["Authorization"] = authorization
        try:
            async with self._session.request(
                method,
                given.host + path,
                data=None if body is None else json.dumps(body),
                params=query,
                headers=headers,
                proxy=self._credentials.proxy,
                server_hostname=given.tls_server_name or None,
                timeout=limits,
            ) as response:
                yield response
        except (aiohttp.ClientError, TimeoutError) as error:
            raise ApiError(0, f"cannot reach {given.host}: {str(error) or 'it timed out'}") from error
