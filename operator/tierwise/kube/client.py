"""An asynchronous client in which every call has a timeout."""

import json
import ssl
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
        self._session = aiohttp.ClientSession(connector=aiohttp.TCPConnector(ssl=context), timeout=_TIMEOUT)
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
        given = self._configuration
        headers = {"Content-Type": content_type, "Accept": "application/json", "User-Agent": MANAGER}
        if authorization := self._credentials.authorization():
            headers["Authorization"] = authorization
        if content_type == APPLY_PATCH:
            query = {"fieldManager": MANAGER, "force": "true"} | query
        try:
            async with self._session.request(
                method,
                given.host + path,
                data=None if body is None else json.dumps(body),
                params=query,
                headers=headers,
                proxy=self._credentials.proxy,
                server_hostname=given.tls_server_name or None,
            ) as response:
                text = await response.text()
        except (aiohttp.ClientError, TimeoutError) as error:
            raise ApiError(0, f"cannot reach {given.host}: {str(error) or 'it timed out'}") from error
        try:
            answer: Json = json.loads(text)
        except ValueError:
            raise ApiError(response.status, f"{method} {path}: {text[:200].strip()}") from None
        if not response.ok:
            raise ApiError(response.status, answer.get("message", text[:200]))
        return answer

    async def list(self, kind: Kind, **query: str) -> tuple[list[Json], int]:
        """Every object of a kind, and the resource version at which that was so."""
        items: list[Json] = []
        query["limit"] = str(_PAGE)
        while True:
            page = await self.request("GET", kind.path(), None, "application/json", **query)
            items += page["items"] or ()
            if not page["metadata"].get("continue"):
                return items, int(page["metadata"]["resourceVersion"])
            query["continue"] = page["metadata"]["continue"]
