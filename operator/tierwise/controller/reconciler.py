"""The slow loop: snapshot, decide, apply, report."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable

from tierwise.api import kinds
from tierwise.controller import readiness
from tierwise.controller.assignments import Assignments
from tierwise.controller.cache import Cache
from tierwise.controller.metrics import Metrics
from tierwise.controller.pod_marks import mark_writes, unmark_writes
from tierwise.controller.pools import Pools
from tierwise.controller.registration import Registration
from tierwise.controller.reporting import status_writes
from tierwise.controller.rivals import yield_to_autoscalers
from tierwise.controller.settings import Settings
from tierwise.controller.status import statuses
from tierwise.controller.waking import wait_for
from tierwise.controller.workloads import workload_writes
from tierwise.controller.writes import Write, Writer
from tierwise.decision.engine import Engine
from tierwise.decision.formulation import Experience
from tierwise.decision.outcome import Decision, Outcome, Refusal
from tierwise.decision.pipeline import decide
from tierwise.kube.client import APPLY_PATCH
from tierwise.kube.errors import ApiError
from tierwise.snapshot.cluster import take_snapshot
from tierwise.snapshot.objects import Item, Objects

_log = logging.getLogger(__name__)
_IDLE_S = 30.0
_RETRY_S = 2.0
_GATHER_S = 0.05
_MOST_SEARCHES = 3
_PARALLEL_WRITES = 16


class Reconciler:
    def __init__(
        self,
        cache: Cache,
        writer: Writer,
        engine: Engine,
        assignments: Assignments,
        registration: Registration,
        metrics: Metrics,
        settings: Settings,
    ) -> None:
        self._cache, self._writer, self._engine, self._assignments = cache, writer, engine, assignments
        self._registration, self._metrics, self._settings = registration, metrics, settings
        self._changed = cache.subscribe()
        self._turns = asyncio.Semaphore(_PARALLEL_WRITES)
        self._decision: Decision | None = None
        self._retry = False
        self.has_reconciled = False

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
        decision, as_of = await self._decide(experience)
        self._assignments.publish(decision, as_of)
        await self._cover()
        pools = Pools(decision, self._settings)
        # Pools first, so that their room is held by the time a passive pod counts on it.
        failures = {
            node: failure for node, write in pools.writes() if (failure := await self._carry_out([write]))
        }
        missing = pools.missing()
        results = await asyncio.gather(
            *(self._apply(each, decision, missing, failures) for each in decision.outcomes)
        )
        obstacles = {
            outcome.service.name: result for outcome, result in zip(decision.outcomes, results, strict=True)
        }
        batches = [[write] for write in unmark_writes(decision.snapshot)]
        for item, status in statuses(decision, obstacles):
            if live := self._still_there(item):
                batches.append(status_writes(item, live, status))
        self._metrics.publish(decision, {name for name, obstacle in obstacles.items() if obstacle is None})
        await asyncio.gather(*map(self._carry_out, batches))
        self._writer.forget_deleted()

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
        snapshot = yield_to_autoscalers(take_snapshot(objects))
        return decide(
            snapshot, self._engine, keep_running=True, experience=experience, previous=self._decision
        )

    async def _cover(self) -> None:
        try:
            await self._registration.cover(self._assignments.namespaces())
        except ApiError as error:
            _log.warning("Cannot register the webhook, so new pods may not be pinned: %s", error)
            self._metrics.count_error("webhook")
            self._retry = True

    async def _apply(
        self, outcome: Outcome, decision: Decision, missing_pools: set[str], pool_failures: dict[str, Refusal]
    ) -> Refusal | None:
        """Return why the service is not Ready."""
        item = outcome.service.item
        live = self._still_there(item)
        if live is None or live.metadata.generation != item.metadata.generation:
            return Refusal(readiness.PROGRESSING, "a newer spec is being planned")
        # A mark that fails costs at most the choice of which pod goes, so the rest goes ahead.
        await asyncio.gather(*(self._carry_out([write]) for write in mark_writes(outcome)))
        if outcome.refusal:
            return outcome.refusal
        needed = [
            write
            for write in workload_writes(outcome, decision.snapshot.objects)
            if self._writer.is_needed(write)
        ]
        before = self._spec_versions(needed)
        if failure := await self._carry_out(needed):
            return failure
        passive_nodes = (node for tier in outcome.tiers for node in tier.passive)
        obstacle = next((pool_failures[node] for node in passive_nodes if node in pool_failures), None)
        obstacle = obstacle or readiness.obstacle(outcome, missing_pools)
        if obstacle is None and before != self._spec_versions(needed):
            return Refusal(readiness.PROGRESSING, "its Deployments are rolling out")
        return obstacle

    def _spec_versions(self, changes: Iterable[Write]) -> list[int | None]:
        live = (
            self._cache.get(write.kind, write.namespace, write.name)
            for write in changes
            if write.kind is kinds.DEPLOYMENT
        )
        return [item.metadata.generation if item else None for item in live]

    def _still_there(self, item: Item) -> Item | None:
        live = self._cache.get(item.kind, *item.key)
        same = (
            live is not None
            and live.metadata.uid == item.metadata.uid
            and not live.metadata.deletion_timestamp
        )
        return live if same else None

    async def _carry_out(self, batch: Iterable[Write]) -> Refusal | None:
        """In order, as far as the first that fails."""
        async with self._turns:
            for write in batch:
                try:
                    await self._writer.carry_out(write)
                except ApiError as error:
                    self._retry = True
                    if error.is_stale and write.content_type != APPLY_PATCH and write.method != "POST":
                        return Refusal(readiness.PROGRESSING, f"waiting to {write}")
                    _log.warning("Cannot %s: %s", write, error)
                    self._metrics.count_error("apply")
                    return Refusal("ApplyFailed", f"cannot {write}: {error}")
        return None
