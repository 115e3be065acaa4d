"""Services whose objects the API server refuses.

A refusal is remembered as a fault, so that the service holds no room in the plan beyond its live pods. Dry
runs find it before anything is done for the service, and tell when it has gone.
"""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from tierwise.api import kinds
from tierwise.api.faults import Fault
from tierwise.controller.metrics import Metrics
from tierwise.controller.workloads import workload_writes
from tierwise.controller.writes import Write, Writer
from tierwise.decision.outcome import Decision, Outcome
from tierwise.kube.client import APPLY_PATCH
from tierwise.kube.errors import ApiError
from tierwise.snapshot.objects import Objects
from tierwise.snapshot.services import ServiceView
from tierwise.waking import Pace

_log = logging.getLogger(__name__)
APPLY_FAILED = "ApplyFailed"
_FIRST_PAUSE_S = 5.0
_LONGEST_PAUSE_S = 300.0
_PARALLEL_TRIALS = 16


@dataclass
class _Rejection:
    write: Write
    message: str
    pause_s: float = 0.0
    due: float = 0.0


class Rejections:
    def __init__(self, writer: Writer, metrics: Metrics, wake: Callable[[], None]) -> None:
        self._writer, self._metrics, self._wake = writer, metrics, wake
        self._turns = asyncio.Semaphore(_PARALLEL_TRIALS)
        self._pace = Pace()
        self._vetted: dict[str, object] = {}
        self._rejected: dict[str, _Rejection] = {}

    def faults(self, service: ServiceView) -> Iterator[Fault]:
        uid = service.item.metadata.uid
        if uid in self._rejected and self._vetted[uid] == _version(service):
            yield service.item.fault("", self._rejected[uid].message, APPLY_FAILED)

    async def vet(self, decision: Decision) -> bool:
        """Try each spec that is new to us. False if one is refused, which outdates the decision."""
        current = {each.item.metadata.uid: _version(each) for each in decision.snapshot.services}
        self._vetted = {uid: version for uid, version in self._vetted.items() if current.get(uid) == version}
        self._rejected = {uid: each for uid, each in self._rejected.items() if uid in self._vetted}
        trials = (
            self._vet(outcome, decision.snapshot.objects)
            for outcome in decision.outcomes
            if outcome.admitted and outcome.service.item.metadata.uid not in self._vetted
        )
        return all(await asyncio.gather(*trials))

    def record(self, service: ServiceView, write: Write, error: ApiError) -> None:
        _log.warning("Cannot %s: %s", write, error)
        self._metrics.count_error("apply")
        uid = service.item.metadata.uid
        self._vetted[uid] = _version(service)
        self._rejected[uid] = _Rejection(write, f"cannot {write}: {error}")
        self._postpone(self._rejected[uid])
        self._wake()

    async def retry(self) -> None:
        """A quota or an admission policy may have changed."""

        async def retry_one(uid: str, rejection: _Rejection) -> None:
            error = await self._try(rejection.write)
            if error is None or error.is_stale:
                del self._rejected[uid], self._vetted[uid]
            else:
                self._postpone(rejection)

        now = time.monotonic()
        await asyncio.gather(
            *(retry_one(uid, each) for uid, each in self._rejected.items() if each.due <= now)
        )

    async def _vet(self, outcome: Outcome, objects: Objects) -> bool:
        await self._pace.breathe()
        for write in workload_writes(outcome, objects):
            if (
                write.kind is kinds.DEPLOYMENT
                and write.content_type == APPLY_PATCH
                and self._writer.is_needed(write)
            ):
                error = await self._try(write)
                if error and error.is_refusal:
                    self.record(outcome.service, write, error)
                    return False
        self._vetted[outcome.service.item.metadata.uid] = _version(outcome.service)
        return True

    async def _try(self, write: Write) -> ApiError | None:
        async with self._turns:
            try:
                await self._writer.dry_run(write)
            except ApiError as error:
                return error
        return None

    def _postpone(self, rejection: _Rejection) -> None:
        rejection.pause_s = min(max(_FIRST_PAUSE_S, 2 * rejection.pause_s), _LONGEST_PAUSE_S)
        rejection.due = time.monotonic() + rejection.pause_s
        asyncio.get_running_loop().call_later(rejection.pause_s, self._wake)


def _version(service: ServiceView) -> object:
    """An adopted template is copied into the passive Deployment, so it counts as part of the spec."""
    return service.item.metadata.generation, [tier.active.template for tier in service.tiers]
