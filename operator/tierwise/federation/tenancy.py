"""One namespace of a peer: what is known of it, and when to look again."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from http import HTTPStatus

from tierwise.api import kinds
from tierwise.api.kinds import Kind
from tierwise.api.peer import PeerSpec
from tierwise.api.pods import Pod
from tierwise.federation import exports
from tierwise.federation.holdings import Holdings, read_holdings, services_of
from tierwise.federation.orders import NamespaceOrders
from tierwise.federation.progress import Waits, assess
from tierwise.federation.remote import Remote
from tierwise.federation.upkeep import FIRST_PAUSE_S, Memory, Sighting, Upkeep
from tierwise.kube.errors import ApiError
from tierwise.snapshot.outposts import OutpostView, TierKey, Trouble

_AT_REST_S = 5.0
_IN_MOTION_S = 1.0


class Tenancy:
    """It `is_occupied` unless it has been seen to hold nothing of ours, or was never written to."""

    def __init__(self, recorded: Mapping[TierKey, OutpostView], *, is_occupied: bool) -> None:
        self._seen, self._memory, self._waits = Sighting(), Memory(), Waits()
        self._outposts = {
            key: replace(each, obstacle=None) for key, each in recorded.items() if each.replicas
        }
        for key, each in recorded.items():
            if each.obstacle:
                self._memory.obstacles.recall(key, each.obstacle)
        self._closure: str | None = None
        self._blind_since: float | None = time.monotonic()
        self._may_have_secrets = True
        self.is_occupied, self.due = is_occupied, 0.0

    @property
    def is_idle(self) -> bool:
        return not self.is_occupied and not self._memory.obstacles.messages

    def lasting_pods(self, start_s: float) -> list[Pod]:
        """Those that take room. One that is given up must not keep out the release that would mend it."""
        pods = (pod.model for pods in self._seen.holdings.pods.values() for pod in pods)
        return [pod for pod in pods if pod.spec.node_name and not self._waits.overdue(pod, start_s)]

    def outposts(self, grace_s: float) -> dict[TierKey, OutpostView]:
        found = dict(self._outposts)
        if self._blind_since is not None:
            is_lost = time.monotonic() - self._blind_since > grace_s
            found = {key: each.out_of_sight(is_lost=is_lost) for key, each in found.items()}
        for key, message in self._memory.obstacles.messages.items():
            found[key] = replace(found.get(key, OutpostView(is_observed=True)), obstacle=message)
        return found

    def lose_sight(self) -> None:
        self._blind_since = self._blind_since or time.monotonic()

    async def observe(
        self, remote: Remote, export_kind: Kind | None, spec: PeerSpec, is_lost: Callable[[str], bool]
    ) -> bool:
        """True if Deployments have come into sight, or been found missing, that no decision has seen."""
        self.due = time.monotonic() + _AT_REST_S
        holdings = await self._read(remote, export_kind)
        if holdings is None:
            self.lose_sight()
            return False
        if kinds.SECRET not in holdings.objects and (secrets := self._seen.holdings.of(kinds.SECRET)):
            # A grant that is withdrawn does not remove the copies, so they must not be forgotten.
            holdings = Holdings({**holdings.objects, kinds.SECRET: secrets})
        is_news = self._blind_since is not None and bool(holdings.deployments or self._outposts)
        pods = {key: [pod.model for pod in each] for key, each in holdings.pods.items()}
        self._waits.observe(pod for each in pods.values() for pod in each)
        self._memory.shrinker.keep_only({pod.metadata.uid for each in pods.values() for pod in each})
        progress = {
            key: assess(raw, pods.get(key, []), is_lost, lambda pod: self._waits.overdue(pod, spec.start_s))
            for key, raw in holdings.deployments.items()
        }
        self._seen, self._blind_since = Sighting(holdings, progress, export_kind), None
        self.is_occupied, self._may_have_secrets = not holdings.is_empty, bool(holdings.of(kinds.SECRET))
        self._outposts = {
            key: replace(each.outpost, unexported=self._unexported(remote.peer, key))
            for key, each in progress.items()
        }
        return is_news

    async def act(self, remote: Remote, orders: NamespaceOrders, spec: PeerSpec) -> None:
        upkeep, writes = Upkeep(remote, self._seen, self._memory, orders, spec), remote.writes
        self._may_have_secrets |= any(order.copies_secrets for order in orders.values())
        if self._closure:
            upkeep.turn_away(self._closure)
        if self._blind_since is not None:
            return
        await upkeep.sweep()
        if not self._closure:
            await upkeep.advance()
        now = time.monotonic()
        if remote.writes > writes:
            self.is_occupied, self.due = True, now
        elif upkeep.is_in_motion:
            self.due = min(self.due, now + _IN_MOTION_S)
        else:
            self.due = min(self.due, max(self._memory.obstacles.next_due, now + FIRST_PAUSE_S))

    async def _read(self, remote: Remote, export_kind: Kind | None) -> Holdings | None:
        """None if the peer does not let us look, and there may be something to see."""
        extras = [*filter(None, [export_kind]), *[kinds.SECRET] * self._may_have_secrets]
        try:
            holdings, self._closure = await read_holdings(remote, extras), None
            return holdings
        except ApiError as error:
            if error.status != HTTPStatus.FORBIDDEN:
                raise
            self._closure = f"it does not grant us namespace {remote.namespace}: {error}"
        try:
            if await remote.client.find(kinds.NAMESPACE.path(name=remote.namespace)):
                return None
        except ApiError as error:
            if error.status != HTTPStatus.FORBIDDEN:
                raise
            return None
        self._closure = f"it has no namespace {remote.namespace}"
        return Holdings()

    def _unexported(self, peer: str, key: TierKey) -> Trouble | None:
        holdings, kind = self._seen.holdings, self._seen.exports
        services = services_of(holdings.deployments[key])
        if not services:
            return Trouble(exports.NO_SERVICE, f"no Service selects the pods of {key.tier}")
        if kind is None:
            return Trouble(exports.MISSING, f"{peer} has no ServiceExport API")
        if kind not in holdings.objects:
            return Trouble(exports.FAILED, f"{peer} does not let us list ServiceExports")
        faults = (exports.export_fault(each) for name, each in holdings.of(kind).items() if name in services)
        if fault := next(filter(None, faults), None):
            return Trouble(exports.FAILED, f"on {peer}, {fault}")
        failure = self._memory.export_failures.get(key)
        return Trouble(exports.FAILED, failure) if failure else None
