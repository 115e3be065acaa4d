"""One namespace of a peer: read it, and take the next steps towards its orders."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from http import HTTPStatus

from tierwise.api import kinds, names
from tierwise.api.kinds import Kind
from tierwise.api.model import Json
from tierwise.api.peer import PeerSpec
from tierwise.api.pods import Pod
from tierwise.federation import exports
from tierwise.federation.accessories import Accessories
from tierwise.federation.deploying import apply_deployment, try_deployment
from tierwise.federation.holdings import Holdings, read_holdings, services_of
from tierwise.federation.home import Home
from tierwise.federation.obstacles import Obstacles
from tierwise.federation.orders import NamespaceOrders, ServiceOrder, TierOrder, template_of
from tierwise.federation.progress import Progress, Waits, assess
from tierwise.federation.remote import ObstacleError, Remote
from tierwise.federation.shrinking import Shrinker
from tierwise.kube.errors import ApiError
from tierwise.snapshot.outposts import OutpostView, TierKey, Trouble

_log = logging.getLogger(__name__)
_AT_REST_S = 5.0
_IN_MOTION_S = 1.0
_FIRST_PAUSE_S = 2.0
_GONE = ServiceOrder()


class Tenancy:
    """It `is_occupied` unless it has been seen to hold nothing of ours, or was never written to."""

    def __init__(
        self,
        peer: str,
        namespace: str,
        home: Home,
        recorded: Mapping[TierKey, OutpostView],
        *,
        is_occupied: bool,
    ) -> None:
        self._peer, self._namespace, self._home = peer, namespace, home
        self._holdings = Holdings()
        self._exports: Kind | None = None
        self._progress: dict[TierKey, Progress] = {}
        self._outposts = {
            key: replace(each, obstacle=None) for key, each in recorded.items() if each.replicas
        }
        self._obstacles, self._waits, self._shrinker = Obstacles(), Waits(), Shrinker()
        for key, each in recorded.items():
            if each.obstacle:
                self._obstacles.recall(key, each.obstacle)
        self._dipping: set[TierKey] = set()
        self._export_failures: dict[TierKey, str] = {}
        self._closure: str | None = None
        self._blind_since: float | None = time.monotonic()
        self._may_have_secrets, self._must_retry = True, False
        self.is_occupied, self.due = is_occupied, 0.0

    @property
    def is_idle(self) -> bool:
        return not self.is_occupied and not self._obstacles.messages

    @property
    def _pods(self) -> list[Pod]:
        return [pod.model for pods in self._holdings.pods.values() for pod in pods]

    def lasting_pods(self, start_s: float) -> list[Pod]:
        """Those that take room. One that is given up must not keep out the release that would mend it."""
        return [pod for pod in self._pods if pod.spec.node_name and not self._waits.overdue(pod, start_s)]

    def outposts(self, grace_s: float) -> dict[TierKey, OutpostView]:
        found = dict(self._outposts)
        if self._blind_since is not None:
            is_lost = time.monotonic() - self._blind_since > grace_s
            found = {key: each.out_of_sight(is_lost=is_lost) for key, each in found.items()}
        for key, message in self._obstacles.messages.items():
            found[key] = replace(found.get(key, OutpostView(is_observed=True)), obstacle=message)
        return found

    def lose_sight(self) -> None:
        self._blind_since, self.due = self._blind_since or time.monotonic(), 0.0

    async def observe(
        self, remote: Remote, export_kind: Kind | None, spec: PeerSpec, is_lost: Callable[[str], bool]
    ) -> bool:
        """True if Deployments have come into sight, or been found missing, that no decision has seen."""
        self.due = time.monotonic() + _AT_REST_S
        holdings = await self._read(remote, export_kind)
        if holdings is None:
            self._blind_since = self._blind_since or time.monotonic()
            return False
        is_news = self._blind_since is not None and bool(holdings.deployments or self._outposts)
        self._holdings, self._exports, self._blind_since = holdings, export_kind, None
        self.is_occupied = not holdings.is_empty
        self._may_have_secrets = bool(holdings.of(kinds.SECRET))
        self._waits.observe(self._pods)
        self._shrinker.keep_only({pod.metadata.uid for pod in self._pods})
        self._progress = {
            key: assess(
                raw,
                [pod.model for pod in holdings.pods.get(key, ())],
                is_lost,
                lambda pod: self._waits.overdue(pod, spec.start_s),
            )
            for key, raw in holdings.deployments.items()
        }
        self._outposts = {
            key: replace(each.outpost, unexported=self._unexported(key))
            for key, each in self._progress.items()
        }
        return is_news

    async def act(self, remote: Remote, orders: NamespaceOrders, spec: PeerSpec) -> None:
        tiers = {
            TierKey(self._namespace, service, name): tier
            for service, order in orders.items()
            for name, tier in order.tiers.items()
        }
        self._obstacles.keep_only(tiers)
        if self._closure:
            for key, tier in tiers.items():
                self._meet(key, tier, self._closure, _FIRST_PAUSE_S)
        if self._blind_since is not None:
            return
        writes, self._must_retry = remote.writes, False
        accessories = Accessories(remote, self._home, self._holdings, self._exports)
        counts = {key: _count(key, raw, orders) for key, raw in self._holdings.deployments.items()}
        await self._sweep(remote, accessories, orders, tiers, counts)
        for service, order in orders.items():
            if not order.is_frozen:
                await self._supply(remote, accessories, service, order, spec)
        for key, count in counts.items():
            if not (order := orders.get(key.service, _GONE)).is_frozen:
                await self._tend(remote, accessories, key, order, count, spec)
        self.is_occupied |= remote.writes > writes
        is_moving = any(count != self._outposts[key].ready or not count for key, count in counts.items())
        if remote.writes > writes:
            self.due = 0.0
        elif is_moving or self._must_retry or any(each.is_rolling for each in self._progress.values()):
            self.due = min(self.due, time.monotonic() + _IN_MOTION_S)
        else:
            self.due = min(self.due, max(self._obstacles.next_due, time.monotonic() + _FIRST_PAUSE_S))

    async def _read(self, remote: Remote, export_kind: Kind | None) -> Holdings | None:
        """None if the peer does not let us look, and there may be something to see."""
        extras = [*filter(None, [export_kind]), *[kinds.SECRET] * self._may_have_secrets]
        try:
            holdings, self._closure = await read_holdings(remote, extras), None
            return holdings
        except ApiError as error:
            if error.status != HTTPStatus.FORBIDDEN:
                raise
            self._closure = f"it does not grant us namespace {self._namespace}: {error}"
        try:
            if await remote.client.find(kinds.NAMESPACE.path(name=self._namespace)):
                return None
        except ApiError as error:
            if error.status != HTTPStatus.FORBIDDEN:
                raise
            return None
        self._closure = f"it has no namespace {self._namespace}"
        return Holdings()

    async def _sweep(
        self,
        remote: Remote,
        accessories: Accessories,
        orders: NamespaceOrders,
        tiers: Mapping[TierKey, TierOrder],
        counts: Mapping[TierKey, int],
    ) -> None:
        """Remove what nothing needs, and once that has gone, the finalizers of services that have left."""
        wanted = {key: tier for key, tier in tiers.items() if tier.is_planned and key not in self._obstacles}
        staying = [raw for key, raw in self._holdings.deployments.items() if counts[key]]
        unneeded = accessories.unneeded([tier.deployment for tier in wanted.values()], staying)
        for kind, live in unneeded:
            if not orders.get(live["metadata"]["labels"].get(names.SERVICE_LABEL, ""), _GONE).is_frozen:
                with self._guard():
                    await remote.delete(kind, live)
        present = self._holdings.services | {key.service for key in wanted}
        present |= {live["metadata"]["labels"].get(names.SERVICE_LABEL, "") for _, live in unneeded}
        for namespace, service in self._home.held(self._peer):
            if namespace == self._namespace and service not in present:
                with self._guard():
                    await self._home.release(self._peer, (namespace, service))

    async def _supply(
        self, remote: Remote, accessories: Accessories, service: str, order: ServiceOrder, spec: PeerSpec
    ) -> None:
        """Start and update. No tier starts while another that the plan sends along with it cannot."""
        tiers = {TierKey(self._namespace, service, name): tier for name, tier in order.tiers.items()}
        self._may_have_secrets |= order.copies_secrets
        if self._closure:
            return
        passed = [await self._vet(remote, accessories, key, order, spec) for key in tiers]
        for key, tier in tiers.items():
            live = self._holdings.deployments.get(key)
            if not tier.is_planned or not (live or all(passed)):
                continue
            had = live["spec"]["replicas"] if live else 0
            replicas = had if key in self._obstacles else max(had, tier.replicas or 0)
            with self._guard(key, tier):
                await self._home.hold(self._peer, (self._namespace, service))
                self.is_occupied = True
                await accessories.provide(
                    service, tier.deployment, tier.services, secrets=order.copies_secrets, trial=False
                )
                await apply_deployment(remote, tier.deployment, live, replicas, dips=self._dips(key, tier))

    async def _vet(
        self, remote: Remote, accessories: Accessories, key: TierKey, order: ServiceOrder, spec: PeerSpec
    ) -> bool:
        """False if the tier is planned there and cannot start."""
        tier, live = order.tiers[key.tier], self._holdings.deployments.get(key)
        stall = self._progress[key].stall if live and template_of(live) == tier.revision else None
        is_new = tier.is_planned and not live
        if stall:
            self._meet(key, tier, stall, 2 * spec.start_s)
        elif self._obstacles.is_due(key, tier.revision) or (is_new and key not in self._obstacles):
            with self._guard(key, tier):
                await try_deployment(remote, tier.deployment, live)
                await accessories.provide(
                    key.service, tier.deployment, tier.services, secrets=order.copies_secrets, trial=True
                )
                self._obstacles.lift(key)
                return True
        return not is_new

    async def _tend(
        self,
        remote: Remote,
        accessories: Accessories,
        key: TierKey,
        order: ServiceOrder,
        count: int,
        spec: PeerSpec,
    ) -> None:
        """What any Deployment gets, whether it is planned, left as it is or on its way out."""
        live = self._holdings.deployments[key]
        with self._guard():
            await self._shrinker.bring_down(
                remote, live, self._holdings.pods.get(key, []), count, spec.drain_s
            )
        if not count:
            return
        with self._guard():
            await accessories.refresh(key.service, live, secrets=order.copies_secrets)
        self._export_failures.pop(key, None)
        try:
            await accessories.export(key.service, live)
        except ApiError as error:
            if not error.is_stale:
                self._export_failures[key] = f"{self._peer} refuses a ServiceExport: {error}"

    def _dips(self, key: TierKey, tier: TierOrder) -> bool:
        """From when a rollout is found to have no room until it ends."""
        progress = self._progress.get(key)
        dips = bool(progress and tier.may_dip and progress.is_rolling)
        if dips and progress and progress.is_cramped:
            self._dipping.add(key)
        elif not dips:
            self._dipping.discard(key)
        return key in self._dipping

    def _unexported(self, key: TierKey) -> Trouble | None:
        peer, services = self._peer, services_of(self._holdings.deployments[key])
        if not services:
            return Trouble(exports.NO_SERVICE, f"no Service selects the pods of {key.tier}")
        if self._exports is None:
            return Trouble(exports.MISSING, f"{peer} has no ServiceExport API")
        if self._exports not in self._holdings.objects:
            return Trouble(exports.FAILED, f"{peer} does not let us list ServiceExports")
        found = self._holdings.of(self._exports)
        faults = (exports.export_fault(found[name]) for name in services if name in found)
        if fault := next(filter(None, faults), None):
            return Trouble(exports.FAILED, f"on {peer}, {fault}")
        return Trouble(exports.FAILED, self._export_failures[key]) if key in self._export_failures else None

    @contextmanager
    def _guard(self, key: TierKey | None = None, tier: TierOrder | None = None) -> Iterator[None]:
        """A failure holds up no other step. With a tier, it becomes that tier's obstacle."""
        try:
            yield
        except (ApiError, ObstacleError) as error:
            if isinstance(error, ApiError) and error.is_stale:
                self._must_retry = True
            elif key and tier:
                self._meet(key, tier, str(error), _FIRST_PAUSE_S)
            else:
                _log.warning("A step in namespace %s of %s failed: %s", self._namespace, self._peer, error)
                self._home.count_error()

    def _meet(self, key: TierKey, tier: TierOrder, message: str, first_pause_s: float) -> None:
        if self._obstacles.meet(key, tier.revision, message, first_pause_s):
            _log.warning("%s takes no more of %s: %s", self._peer, "/".join(key), message)
            self._home.count_error()


def _count(key: TierKey, live: Json, orders: NamespaceOrders) -> int:
    order = orders.get(key.service, _GONE)
    tier = order.tiers.get(key.tier)
    if tier and tier.replicas is not None:
        return tier.replicas
    return int(live["spec"]["replicas"]) if tier or order.keeps_others else 0
