"""The loop that keeps a link to each peer. The reconciler reads their views and gives them orders."""

import asyncio
from collections.abc import Mapping
from dataclasses import replace

from tierwise.api import kinds, names
from tierwise.api.peer import FederationPeer
from tierwise.controller.cache import Cache
from tierwise.controller.custody import Custody, finalizers
from tierwise.controller.home_exports import HomeExports
from tierwise.decision.outcome import Decision
from tierwise.federation.link import Link
from tierwise.federation.orders import Orders
from tierwise.snapshot.outposts import OutpostView, TierKey
from tierwise.snapshot.peers import PeerView, recorded_view
from tierwise.waking import first_to_end

_TICK_S = 0.5
_RETRY_S = 5.0


class Links:
    def __init__(self, cache: Cache, custody: Custody, exports: HomeExports) -> None:
        self._cache, self._custody, self._exports = cache, custody, exports
        self._links: dict[str, tuple[str, Link, asyncio.Task[None]]] = {}
        self._is_acting = False

    async def run(self) -> None:
        try:
            await first_to_end(self._tend(), self._exports.run())
        finally:
            self.pause()
            tasks, self._links = [task for _, _, task in self._links.values()], {}
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    def views(self) -> dict[str, PeerView]:
        """Of the peers that the cache has at this moment."""
        self._keep_links()
        return {name: self._with_home_exports(link.view()) for name, (_, link, _) in self._links.items()}

    def serving(self, key: TierKey) -> int:
        """The tier's Ready pods on all peers, where those out of sight count through their grace period."""
        return sum(link.ready(key) for _, link, _ in self._links.values())

    def outposts(self, key: TierKey) -> dict[str, OutpostView]:
        """By peer, as last announced."""
        return {name: there for name, (_, link, _) in self._links.items() if (there := link.outpost(key))}

    def follow(self, decision: Decision, orders: Mapping[str, Orders]) -> None:
        self._is_acting = True
        self._exports.follow(decision)
        for name, (_, link, _) in self._links.items():
            link.follow(orders.get(name))

    def pause(self) -> None:
        self._is_acting = False
        self._exports.follow(None)
        for _, link, _ in self._links.values():
            link.follow(None)

    async def _tend(self) -> None:
        while True:
            await asyncio.sleep(_TICK_S)
            for _, _, task in self._links.values():
                if task.done():
                    task.result()  # like any loop that dies, it takes the process with it
            if self._is_acting and self._custody.may_write and not await self._custody.tend_services():
                await asyncio.sleep(_RETRY_S)

    def _keep_links(self) -> None:
        """A peer whose spec has become invalid keeps its link, so that its replicas can leave."""
        before, self._links = self._links, {}
        for item in self._cache.items(kinds.FEDERATION_PEER):
            name, uid = item.metadata.name, item.metadata.uid
            spec = item.parsed(FederationPeer).spec if item.model else None
            is_connected = bool(spec and spec.kubeconfig_secret_ref)
            if not is_connected and names.peer_finalizer(name) not in finalizers(item):
                continue
            if name in before and before[name][0] == uid:
                _, link, _ = self._links[name] = before.pop(name)
                link.spec = spec or link.spec
            elif spec:
                recorded = recorded_view(item, self._cache.items(kinds.MULTI_TIER_SERVICE))
                link = Link(name, spec, recorded, self._custody)
                self._links[name] = uid, link, asyncio.create_task(link.run())
        for _, _, task in before.values():
            task.cancel()

    def _with_home_exports(self, view: PeerView) -> PeerView:
        outposts = {
            key: replace(each, unexported=each.unexported or self._exports.trouble(key))
            if each.replicas
            else each
            for key, each in view.outposts.items()
        }
        return replace(view, outposts=outposts)
