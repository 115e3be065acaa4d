"""The loop that feeds each kubelet its changes and wakes it when it has work."""

import contextlib
import logging
import math
import queue
import threading
import time
import zlib
from collections.abc import Callable
from typing import NoReturn

from sandbox.client import Client
from sandbox.kubelets.addresses import Addresses
from sandbox.kubelets.kubelet import RETRY_SECONDS, Kubelet
from sandbox.kubelets.watch import Change, changes

CREWS = 16
LONGEST_SLEEP_SECONDS = 60

log = logging.getLogger(__name__)

Handler = Callable[[Change], None]


class Fleet:
    """Two threads watch, and hand each node's changes to one crew. A kubelet mostly waits for the API server,
    so a single crew would let a large cluster's Leases go stale.
    """

    def __init__(self, client: Client, renew_seconds: float) -> None:
        self._client, addresses = client, Addresses()
        self._crews = [_Crew(client, addresses, renew_seconds) for _ in range(CREWS)]

    def run(self) -> None:
        threading.Thread(target=self._follow_nodes, daemon=True).start()
        for crew in self._crews:
            threading.Thread(target=crew.run, daemon=True).start()
        for change in changes(self._client, "/api/v1/pods", fieldSelector="spec.nodeName!="):
            crew = self._crew_of(change.resource["spec"]["nodeName"])
            crew.inbox.put((crew.on_pod, change))

    def _follow_nodes(self) -> None:
        for change in changes(self._client, "/api/v1/nodes"):
            crew = self._crew_of(change.resource["metadata"]["name"])
            crew.inbox.put((crew.on_node, change))

    def _crew_of(self, node: str) -> "_Crew":
        return self._crews[zlib.crc32(node.encode()) % CREWS]


class _Crew:
    """Only the thread in `run` touches its kubelets."""

    def __init__(self, client: Client, addresses: Addresses, renew_seconds: float) -> None:
        self._client, self._addresses, self._renew_seconds = client, addresses, renew_seconds
        self._kubelets: dict[str, Kubelet] = {}
        self._due: dict[str, float] = {}
        self.inbox: queue.SimpleQueue[tuple[Handler, Change]] = queue.SimpleQueue()

    def run(self) -> NoReturn:
        while True:
            # One kubelet at a time, so that none acts on news that has waited behind the others' writes.
            name = min(self._due, key=self._due.__getitem__, default=None)
            wait = math.inf if name is None else self._due[name] - time.time()
            if name is not None and wait <= 0:
                self._sync(name)
            self._receive(max(0, min(wait, LONGEST_SLEEP_SECONDS)))

    def _receive(self, timeout: float) -> None:
        with contextlib.suppress(queue.Empty):
            while True:
                handler, change = self.inbox.get(timeout=timeout)
                handler(change)
                timeout = 0

    def on_node(self, change: Change) -> None:
        self._wake(change.resource["metadata"]["name"]).see_node(change)

    def on_pod(self, change: Change) -> None:
        self._wake(change.resource["spec"]["nodeName"]).see_pod(change)

    def _wake(self, name: str) -> Kubelet:
        if name not in self._kubelets:
            self._kubelets[name] = Kubelet(self._client, self._addresses, self._renew_seconds)
        self._due[name] = min(self._due.get(name, math.inf), time.time())
        return self._kubelets[name]

    def _sync(self, name: str) -> None:
        kubelet = self._kubelets[name]
        try:
            self._due[name] = kubelet.sync(time.time())
        except Exception:  # one node's trouble must not stop the others
            log.exception("%s: sync failed", name)
            self._due[name] = time.time() + RETRY_SECONDS
        if kubelet.abandoned:
            del self._kubelets[name], self._due[name]
