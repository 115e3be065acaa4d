"""Starting and stopping the operator.

Kopf fills the cache and serves the webhook. The reconciler turns the cache into a plan, Deployments and
status. The gatekeeper puts new pods where the plan says. The cluster is the only store.
"""

import asyncio
import logging
from contextlib import closing

from tierwise.api import kinds
from tierwise.api.faults import InputError
from tierwise.api.model import Json
from tierwise.controller.assignments import Assignments
from tierwise.controller.cache import Cache
from tierwise.controller.endpoints import serving
from tierwise.controller.foundations import Foundations, exists
from tierwise.controller.gatekeeper import Gatekeeper
from tierwise.controller.listing import Lister
from tierwise.controller.meter import Meter
from tierwise.controller.metrics import Metrics
from tierwise.controller.pinning import release_all
from tierwise.controller.reconciler import Reconciler
from tierwise.controller.registration import Registration
from tierwise.controller.settings import Settings
from tierwise.controller.watching import handlers, run_kopf
from tierwise.controller.webhook import mutation
from tierwise.controller.writes import Writer
from tierwise.kube.client import Client
from tierwise.kube.credentials import Credentials
from tierwise.kube.errors import ApiError

_log = logging.getLogger(__name__)
# A pod that the webhook gated with its last breath may not be stored yet.
_LAST_PODS_S = 0.5


async def run_operator(credentials: Credentials, settings: Settings) -> None:
    async with Client(credentials) as client:
        cache, metrics, assignments = Cache(), Metrics(), Assignments()
        lister = Lister(client, cache, metrics)
        writer = Writer(client, cache, lister)
        await _require_crds(client)
        foundations = Foundations(client, writer, settings.namespace)
        await foundations.ensure(urgent=True)
        registration = Registration(client, settings, metrics)
        gatekeeper = Gatekeeper(cache, writer, assignments, metrics)

        meter = Meter(cache, writer, metrics.registry, settings.prometheus)

        def mutate(pod: Json) -> Json:
            registration.notice(pod)
            return mutation(pod, assignments, gating=gatekeeper.is_at_work)

        reconciler = Reconciler(cache, writer, foundations, assignments, registration, metrics, settings)
        with closing(reconciler):
            async with serving(
                settings, metrics, lambda: reconciler.has_reconciled and gatekeeper.is_at_work
            ):
                _log.info(
                    "Metrics are at http://%s:%d/metrics", settings.listen_address, settings.metrics_port
                )
                loops = [
                    asyncio.create_task(loop)
                    for loop in (
                        lister.run(),
                        meter.run(),
                        gatekeeper.run(reconciler.wake),
                        reconciler.run(lambda: gatekeeper.experience),
                    )
                ]
                try:
                    await run_kopf(
                        handlers(credentials, cache, lister, mutate, metrics), settings, registration
                    )
                finally:
                    for loop in loops:
                        loop.cancel()
                    await _leave(client, registration)


async def _require_crds(client: Client) -> None:
    for kind in kinds.OURS:
        if not await exists(client, kind.path()):
            raise InputError(
                f"the cluster does not know {kind.name}; run: tierwise crds | kubectl apply -f -"
            )


async def _leave(client: Client, registration: Registration) -> None:
    """Leave no pod waiting for an operator that has gone."""
    await registration.withdraw()
    await asyncio.sleep(_LAST_PODS_S)
    try:
        for pod in await release_all(client):
            _log.info("Released %s unpinned", pod)
    except ApiError as error:
        _log.warning("Pods may be left gated; `tierwise release` frees them: %s", error)
