"""The slow loop: snapshot, decide, apply, report."""

import asyncio
import logging
import time
from collections.abc import Callable
from dataclasses import replace

from tierwise.api import kinds
from tierwise.controller.applier import Applier
from tierwise.controller.assignments import Assignments
from tierwise.controller.cache import Cache
from tierwise.controller.foundations import Foundations
from tierwise.controller.metrics import Metrics
from tierwise.controller.pools import Pools
from tierwise.controller.registration import Registration
from tierwise.controller.rejections import Rejections
from tierwise.controller.rivals import Rivals
from tierwise.controller.settings import Settings
from tierwise.controller.waking import wait_for
from tierwise.controller.worker_engine import WorkerEngine
from tierwise.controller.writes import Writer
from tierwise.decision.formulation import Experience
from tierwise.decision.outcome import Decision
from tierwise.decision.pipeline import decide
from tierwise.kube.errors import ApiError
from tierwise.snapshot.autoscalers import autoscaler_faults
from tierwise.snapshot.cluster import take_snapshot
from tierwise.snapshot.objects import Objects
from tierwise.snapshot.services import ServiceView

_log = logging.getLogger(__name__)
_IDLE_S = 30.0
_RETRY_S = 2.0
_GATHER_S = 0.05
_MOST_SEARCHES = 3


class Reconciler:
    def __init__(
        self,
        cache: Cache,
        writer: Writer,
        foundations: Foundations,
        assignments: Assignments,
        registration: Registration,
        metrics: Metrics,
        settings: Settings,
    ) -> None:
        self._cache, self._foundations, self._assignments = cache, foundations, assignments
        self._registration, self._metrics, self._settings = registration, metrics, settings
        self._changed = cache.subscribe()
        loop = asyncio.get_running_loop()
        self._engine = WorkerEngine(settings.time_limit_s, lambda: loop.call_soon_threadsafe(self.wake))
        self._rejections, self._rivals = Rejections(writer, metrics, self.wake), Rivals()
        self._applier = Applier(cache, writer, self._rejections, self._rivals, metrics)
        self._decision: Decision | None = None
        self._retry = False
        self.has_reconciled = False

    def close(self) -> None:
        self._engine.close()

    def wake(self) -> None:
        self._changed.set()

    async def run(self, experience: Callable[[], Experience]) -> None:
        while True:
            await wait_for(self._changed, _RETRY_S if self._retry else _IDLE_S)
            if not self._cache.is_complete:
                continue
            self._retry = False
            started = time.process_time()
            try:
                await self._reconcile(experience)
                self.has_reconciled = True
            except Exception:
                _log.exception("Planning failed; the cluster is left as it is")
                self._metrics.count_error("plan")
                self._retry = True
                await asyncio.sleep(_RETRY_S)
            # A busy cluster never stops changing, so leave the other loops at least half of the time.
            await asyncio.sleep(max(_GATHER_S, time.process_time() - started))

    async def _reconcile(self, experience: Callable[[], Experience]) -> None:
        await self._rejections.retry()
        decision, as_of = await self._decide(experience)
        while not await self._rejections.vet(decision):
            decision, as_of = await self._decide(experience)
        self._assignments.publish(decision, as_of)
        await self._cover()
        pools = Pools(decision, self._settings)
        await self._found(pools)
        if not await self._applier.apply(decision, pools):
            self._retry = True

    async def _decide(self, experience: Callable[[], Experience]) -> tuple[Decision, float]:
        """Pods come and go during a search, so its plan is held against a fresh snapshot before use."""
        known_faults = self._decision.snapshot.faults if self._decision else ()
        for _ in range(_MOST_SEARCHES):
            as_of = time.monotonic()
            decision = await asyncio.to_thread(self._decide_on, self._cache.objects(), experience())
            self._decision = decision
            if not decision.searched:
                break
            self._metrics.time_solve(time.monotonic() - as_of)
            if not self._changed.is_set():
                break
        for fault in set(decision.snapshot.faults).difference(known_faults):
            _log.warning("%s", fault)
            self._metrics.count_error("input")
        return decision, as_of

    def _decide_on(self, objects: Objects, experience: Experience) -> Decision:
        def checked(service: ServiceView) -> ServiceView:
            contested = tuple(autoscaler_faults(service, objects)) or tuple(self._rivals.faults(service))
            return replace(service, faults=(*service.faults, *contested, *self._rejections.faults(service)))

        snapshot = take_snapshot(objects, self._decision.snapshot if self._decision else None)
        snapshot = replace(snapshot, services=tuple(map(checked, snapshot.services)))
        decision = decide(
            snapshot, self._engine, keep_running=True, experience=experience, previous=self._decision
        )
        self._engine.drop_unasked()
        return decision

    async def _found(self, pools: Pools) -> None:
        has_namespace = self._cache.get(kinds.NAMESPACE, "", self._settings.namespace) is not None
        creates = any(write.method == "POST" for _, write in pools.writes())
        try:
            await self._foundations.ensure(urgent=creates or not has_namespace)
        except ApiError as error:
            _log.warning("Cannot restore the operator's namespace or PriorityClass: %s", error)
            self._metrics.count_error("apply")
            self._retry = True

    async def _cover(self) -> None:
        try:
            await self._registration.cover(self._assignments.namespaces())
        except ApiError as error:
            _log.warning("Cannot register the webhook, so new pods may not be pinned: %s", error)
            self._metrics.count_error("webhook")
            self._retry = True
