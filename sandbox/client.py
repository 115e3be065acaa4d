"""A small synchronous Kubernetes client that speaks raw JSON, for any cluster with a kubeconfig."""

import builtins
import json
import subprocess
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal
from urllib.parse import urlencode

import urllib3
from kubernetes.client import Configuration
from kubernetes.client.rest import RESTClientObject
from kubernetes.config import ConfigException, load_kube_config

from sandbox import binaries
from sandbox.errors import SandboxError

Json = dict[str, Any]
Query = str | int

PATCH_TYPES = {
    "merge": "application/merge-patch+json",
    "strategic": "application/strategic-merge-patch+json",
    "json": "application/json-patch+json",
}
KUBECTL_TIMEOUT_SECONDS = 120


class ApiError(SandboxError):
    """The API server answered with an error."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(f"{status}: {message}")
        self.status = status
        self.message = message


class Client:
    """Paths are the API's own, such as `/api/v1/nodes`, and keywords become query parameters.

    A refusal raises ApiError, and no answer at all raises ConnectionError. Threads may share a client.
    """

    def __init__(self, kubeconfig: Path, timeout: float = 30) -> None:
        self.kubeconfig = kubeconfig
        self._timeout = timeout
        self._configuration = Configuration()
        try:
            load_kube_config(str(kubeconfig), client_configuration=self._configuration, persist_config=False)
        except ConfigException as error:
            raise SandboxError(f"{kubeconfig}: {error}") from error
        if urllib3.util.parse_url(self._configuration.host).host in ("127.0.0.1", "localhost"):
            self._configuration.proxy = None  # as kubectl does, whatever HTTPS_PROXY says
        self._configuration.connection_pool_maxsize = 32  # or threads would each open a connection per call
        self._pool = RESTClientObject(self._configuration).pool_manager

    def get(self, path: str, **query: Query) -> Json:
        return self._request("GET", path, query)

    def list(self, path: str, **query: Query) -> builtins.list[Json]:
        return self.get(path, **query).get("items") or []

    def create(self, path: str, body: Json) -> Json:
        return self._request("POST", path, {}, body)

    def replace(self, path: str, body: Json) -> Json:
        return self._request("PUT", path, {}, body)

    def patch(
        self,
        path: str,
        body: Json | builtins.list[Json],
        kind: Literal["merge", "strategic", "json"] = "merge",
    ) -> Json:
        return self._request("PATCH", path, {}, body, PATCH_TYPES[kind])

    def delete(self, path: str, body: Json | None = None, /, **query: Query) -> Json:
        """`body` is a DeleteOptions, for what a query cannot say, such as preconditions."""
        return self._request("DELETE", path, query, body)

    def watch(self, path: str, seconds: int = 300, **query: Query) -> Iterator[Json]:
        """Yield events until the server ends the watch. An expired one raises ApiError with status 410."""
        query = {**query, "watch": "true", "timeoutSeconds": seconds}
        try:
            with self._open("GET", path, query, timeout=seconds + self._timeout) as response:
                for line in response:
                    event = json.loads(line)
                    if event["type"] == "ERROR":
                        raise ApiError(event["object"]["code"], event["object"]["message"])
                    yield event
        except urllib3.exceptions.HTTPError as error:
            raise ConnectionError(f"watch {path}: {error}") from error

    def kubectl(
        self, *args: str | Path, stdin: str | None = None, check: bool = True
    ) -> subprocess.CompletedProcess[str]:
        result = subprocess.run(
            [binaries.kubectl(), f"--kubeconfig={self.kubeconfig}", *args],
            input=stdin or "",
            capture_output=True,
            text=True,
            timeout=KUBECTL_TIMEOUT_SECONDS,
        )
        if check and result.returncode != 0:
            raise SandboxError(f"kubectl {' '.join(map(str, args))} failed: {result.stderr.strip()}")
        return result

    def _request(
        self,
        method: str,
        path: str,
        query: Mapping[str, Query],
        body: object = None,
        content_type: str = "application/json",
    ) -> Json:
        try:
            response = self._open(method, path, query, self._timeout, body, content_type)
            data = response.data
        except urllib3.exceptions.HTTPError as error:
            raise ConnectionError(f"{method} {path}: {error}") from error
        if "json" not in response.headers.get("Content-Type", ""):
            return {"text": data.decode()}  # /readyz and /metrics
        result: Json = json.loads(data)
        return result

    def _open(
        self,
        method: str,
        path: str,
        query: Mapping[str, Query],
        timeout: float,
        body: object = None,
        content_type: str = "application/json",
    ) -> urllib3.BaseHTTPResponse:
        # Asked for at each call, because a credential plugin's token expires.
        headers = {auth["key"]: auth["value"] for auth in self._configuration.auth_settings().values()}
        response: urllib3.BaseHTTPResponse = self._pool.request(
            method,
            self._configuration.host + path + (f"?{urlencode(query)}" if query else ""),
            body=None if body is None else json.dumps(body),
            headers={**headers, "Accept": "application/json, */*", "Content-Type": content_type},
            timeout=timeout,
            retries=False,
            preload_content=False,
        )
        if response.status >= 300:
            raise ApiError(response.status, _message(response.data))
        return response


def _message(body: bytes) -> str:
    try:
        return str(json.loads(body)["message"])
    except (ValueError, KeyError, TypeError):
        return body.decode(errors="replace").strip()
