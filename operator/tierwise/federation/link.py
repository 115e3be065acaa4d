"""The operator's connection to one peer. It has a task of its own, and nothing waits for it."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Awaitable, Iterable
from dataclasses import replace
from typing import TypeVar

from tierwise.api.kinds import Kind
from tierwise.api.peer import PeerSpec
from tierwise.api.status import timestamp
from tierwise.federation.access import Access
from tierwise.federation.exports import export_kind
from tierwise.federation.home import Home
from tierwise.federation.orders import NamespaceOrders, Orders
from tierwise.federation.remote import Remote, identity_labels
from tierwise.federation.room import Room
from tierwise.federation.tenancy import Tenancy
from tierwise.kube.client import Client
from tierwise.kube.errors import ApiError
from tierwise.snapshot.outposts import OutpostView, TierKey, Trouble
from tierwise.snapshot.peers import UNREACHABLE, PeerNode, PeerView, has_outlasted
from tierwise.waking import first_to_end, wait_for

_log = logging.getLogger(__name__)
T = TypeVar("T")
_CALL_S = 10.0
_PROBE_S = 2.0
_RETRY_S = 1.0
_GATHER_S = 0.1
_FIRST_LISTING_S = 15.0
_PARALLEL_NAMESPACES = 8
_REASONS = {401: "Unauthorized", 403: "Unauthorized"}


class Link:
    """`recorded` is what status says of the peer, and stands until the peer itself says otherwise."""

    def __init__(self, name: str, spec: PeerSpec, recorded: PeerView, home: Home) -> None:
        self._name, self._home, self.spec = name, home, spec
        self._access, self._room = Access(home), Room(self._look_at)
        self._woken = asyncio.Event()
        self._orders: Orders | None = None
        self._exports: Kind | None = None
        self._outage, self._since = recorded.trouble, recorded.since
        self._is_new, self._epoch = True, 1
        self._tenancies = {
            namespace: Tenancy(
                {key: each for key, each in recorded.outposts.items() if key.namespace == namespace},
                is_occupied=namespace in recorded.namespaces,
            )
            for namespace in recorded.namespaces | {key.namespace for key in recorded.outposts}
        }
        self._engage()
        self._nodes: tuple[object, dict[str, PeerNode] | None] = (None, None)
        self._announced: tuple[PeerView, int, float] = (recorded, 0, 0.0)

    @property
    def is_vacant(self) -> bool:
        return not any(each.is_occupied for each in self._tenancies.values()) and not self._home.held(
            self._name
        )

    def view(self) -> PeerView:
        pods = [pod for each in self._tenancies.values() for pod in each.lasting_pods(self.spec.start_s)]
        load = self._room.changes, [pod.metadata.uid for pod in pods]
        if load != self._nodes[0]:
            self._nodes = load, self._room.nodes(pods)
        return replace(self._without_room(), nodes=self._nodes[1])

    def outpost(self, key: TierKey) -> OutpostView | None:
        return self._announced[0].outposts.get(key)

    def ready(self, key: TierKey) -> int:
        outpost = self.outpost(key)
        return outpost.ready if outpost else 0

    def follow(self, orders: Orders | None) -> None:
        """With None it only observes."""
        before, self._orders = self._orders, orders
        self._engage()
        if orders:
            known = before.namespaces if before and before.epoch == orders.epoch else None
            for name in self._tenancies:
                if known is None or known.get(name) != orders.namespaces.get(name):
                    self._look_at(name)

    async def run(self) -> None:
        while True:
            try:
                await self._access.refresh(self.spec.kubeconfig_secret_ref)
                if credentials := self._access.credentials:
                    async with Client(credentials, _CALL_S) as client:
                        self._exports, tried = await export_kind(client), asyncio.Event()
                        identity = identity_labels(self._home, self._name)
                        await first_to_end(
                            self._room.follow(client, identity, tried), self._work(client, tried)
                        )
                    continue
                if self._access.trouble:
                    self._lose_touch(self._access.trouble)
            except ApiError as error:
                self._lose_touch(
                    Trouble(_REASONS.get(error.status, UNREACHABLE), f"It does not answer: {error}")
                )
            except Exception as error:
                _log.error("Peer %s cannot be followed: %r", self._name, error, exc_info=not self._outage)
                self._lose_touch(
                    Trouble(UNREACHABLE, "Its answers cannot be understood; see the operator's log")
                )
            await self._conclude()
            await asyncio.sleep(_RETRY_S)

    async def _work(self, client: Client, tried: asyncio.Event) -> None:
        """Until the credentials change, or the peer stops answering."""
        credentials, remotes = self._access.credentials, dict[str, Remote]()
        await wait_for(tried, _FIRST_LISTING_S)
        for tenancy in self._tenancies.values():
            tenancy.due = 0.0
        probe_at, is_first = time.monotonic() + _PROBE_S, True
        while self._access.credentials == credentials:
            self._engage()
            remotes = {
                name: remotes.get(name) or Remote(client, self._home, self._name, name)
                for name in self._tenancies
            }
            await self._round(remotes, is_first=is_first)
            await self._conclude()
            await asyncio.sleep(_GATHER_S)
            due = min([probe_at, *(each.due for each in self._tenancies.values())])
            await wait_for(self._woken, due - time.monotonic())
            if time.monotonic() >= probe_at:
                await self._access.refresh(self.spec.kubeconfig_secret_ref)
                if self._access.credentials == credentials:
                    self._exports = await export_kind(client)
                probe_at = time.monotonic() + _PROBE_S
            is_first = False

    async def _round(self, remotes: dict[str, Remote], *, is_first: bool) -> None:
        due = {name: each for name, each in self._tenancies.items() if each.due <= time.monotonic()}
        news = await _in_parallel(
            each.observe(remotes[name], self._exports, self.spec, self._room.has_lost)
            for name, each in due.items()
        )
        self._epoch += is_first or any(news)
        if self._outage:
            _log.info("Peer %s answers again", self._name)
        self._outage, self._is_new = None, False
        self._announce()
        await _in_parallel(self._act(each, remotes[name]) for name, each in due.items())

    async def _act(self, tenancy: Tenancy, remote: Remote) -> None:
        if self._orders and self._orders.epoch == self._epoch and self._home.may_write:
            await tenancy.act(remote, self._orders.namespaces.get(remote.namespace, {}), self.spec)

    async def _conclude(self) -> None:
        self._engage()
        self._announce()
        if self._orders and self.is_vacant:
            with contextlib.suppress(ApiError):  # it is tried again after the next round
                await self._home.release(self._name, None)

    def _engage(self) -> None:
        """Follow just the namespaces that have something of ours, or are about to."""
        held = {namespace for namespace, _ in self._home.held(self._name)}
        orders = self._orders.namespaces if self._orders else {}
        wanted = held | {namespace for namespace, each in orders.items() if _asks_for_replicas(each)}
        self._tenancies = {
            name: each for name, each in self._tenancies.items() if name in wanted or not each.is_idle
        }
        for name in wanted - self._tenancies.keys():
            self._tenancies[name] = Tenancy({}, is_occupied=name in held)

    def _look_at(self, namespace: str) -> None:
        if tenancy := self._tenancies.get(namespace):
            tenancy.due = 0.0
            self._woken.set()

    def _lose_touch(self, trouble: Trouble) -> None:
        """The first message stands, because the same failure comes in many words."""
        if not self._outage or self._outage.reason != trouble.reason:
            _log.warning("Peer %s: %s", self._name, trouble.message)
            self._home.count_error()
            self._outage = trouble
        self._is_new = False
        for tenancy in self._tenancies.values():
            tenancy.lose_sight()

    def _without_room(self) -> PeerView:
        trouble = self._access.trouble or self._outage
        self._since = (self._since or timestamp()) if trouble else ""
        is_lost = has_outlasted(self._since, self.spec.grace_s)
        # While the whole peer is out of sight, its own grace period is the only one.
        grace_s = (-1.0 if is_lost else float("inf")) if self._outage else self.spec.grace_s
        return PeerView(
            is_connected=self.spec.kubeconfig_secret_ref is not None,
            is_new=self._is_new,
            trouble=trouble,
            since=self._since,
            is_lost=is_lost,
            outposts={
                key: outpost
                for each in self._tenancies.values()
                for key, outpost in each.outposts(grace_s).items()
            },
            namespaces=frozenset(name for name, each in self._tenancies.items() if each.is_occupied),
            remarks=self._room.remarks + (() if self._exports else ("it has no ServiceExport API",)),
            epoch=self._epoch,
        )

    def _announce(self) -> None:
        """Other people's pods never stop changing, so their news goes out only now and then."""
        view, now = self._without_room(), time.monotonic()
        told, changes, told_at = self._announced
        if view != told or (changes != self._room.changes and now - told_at >= _PROBE_S):
            self._announced = view, self._room.changes, now
            self._home.announce()


def _asks_for_replicas(orders: NamespaceOrders) -> bool:
    return any(tier.is_planned for order in orders.values() for tier in order.tiers.values())


async def _in_parallel(jobs: Iterable[Awaitable[T]]) -> list[T]:
    """After the first failure no other job begins, and those under way are stopped."""
    pending, results = iter(jobs), []

    async def work() -> None:
        for job in pending:
            results.append(await job)

    workers = [asyncio.create_task(work()) for _ in range(_PARALLEL_NAMESPACES)]
    try:
        await asyncio.gather(*workers)
    finally:
        for worker in workers:
            worker.cancel()
    return results
