"""The quick loop that decides which passive pods serve. It never waits for the solver."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Iterator

from tierwise.api import kinds
from tierwise.api.builtin import Workload
from tierwise.api.pods import Pod
from tierwise.api.service import MultiTierService
from tierwise.controller.assignments import Assignments, Standby
from tierwise.controller.cache import Cache
from tierwise.controller.errands import Errands
from tierwise.controller.heartbeats import Silence
from tierwise.controller.links import Links
from tierwise.controller.metrics import Metrics
from tierwise.controller.pod_marks import is_first_to_go
from tierwise.controller.pools import Pools
from tierwise.controller.promotions import Promotions
from tierwise.controller.pulse import Pulse
from tierwise.controller.writes import Writer
from tierwise.kube.errors import ApiError
from tierwise.snapshot import marks, node_state, pod_state
from tierwise.snapshot.marks import Cause, Stage
from tierwise.waking import wait_for
from tierwise_optimizer.problem import Group

_log = logging.getLogger(__name__)
_TICK_S = 0.25
_GATHER_S = 0.02
_RETRY_S = 0.5
HOLD_S = 2.0
"""A promoted pod stays this long after it was last needed, while its relief gets into the endpoints."""

_Job = tuple[Pod, Standby, bool]


class Failover:
    def __init__(
        self,
        cache: Cache,
        writer: Writer,
        assignments: Assignments,
        pools: Pools,
        silence: Silence,
        metrics: Metrics,
        links: Links,
    ) -> None:
        self._links = links
        self._cache, self._assignments, self._silence, self._metrics = cache, assignments, silence, metrics
        self._changed = cache.subscribe()
        self._promotions = Promotions(cache, writer, pools, metrics)
        self._levels: dict[tuple[str, Group], int] = {}
        self._calm: dict[tuple[str, Group], object] = {}
        self._errands = Errands()
        self._chosen: set[str] = set()
        self._needed_at: dict[str, float] = {}

    async def run(self, pulse: Pulse) -> None:
        self._levels, self._calm = {}, {}
        async with self._errands.running():
            while True:
                await wait_for(self._changed, _TICK_S)
                pulse.beat("failover")
                if self._cache.is_complete:
                    self._round()
                await asyncio.sleep(_GATHER_S)

    def _round(self) -> None:
        levels, self._levels = self._levels, {}
        calm, self._calm = self._calm, {}
        by_node: dict[str, list[_Job]] = defaultdict(list)
        for standby in self._assignments.standbys:
            key, stamp = _key(standby), self._stamp(standby)
            if calm.get(key) == stamp:
                self._levels[key], self._calm[key] = levels[key], stamp
            elif self._is_in_our_hands(standby):
                shortfall = self._shortfall(standby, levels)
                jobs = list(self._jobs(standby, shortfall, by_node))
                for job in jobs:
                    by_node[job[0].spec.node_name].append(job)
                if not shortfall and not jobs:
                    self._calm[key] = stamp
        concerned = {pod.metadata.uid for jobs in by_node.values() for pod, _, _ in jobs}
        self._needed_at = {uid: at for uid, at in self._needed_at.items() if uid in concerned}
        self._chosen = {
            pod.metadata.uid for jobs in by_node.values() for pod, _, is_wanted in jobs if is_wanted
        }
        self._promotions.keep_only(concerned)
        for node, jobs in by_node.items():
            if node not in self._errands:
                self._errands.start(node, self._work_off(jobs))

    async def _work_off(self, jobs: list[_Job]) -> None:
        """One node's, in turn, so that each sees the room that the one before has taken."""
        has_failed = False
        for job in sorted(jobs, key=lambda job: not job[2]):
            try:
                await self._promotions.advance(*job)
            except Exception as error:
                if not (isinstance(error, ApiError) and error.is_stale):
                    name, is_a_bug = job[0].metadata.name, not isinstance(error, ApiError)
                    _log.warning("Cannot promote or demote %s: %s", name, error, exc_info=is_a_bug)
                    self._metrics.count_error("failover")
                    has_failed = True
        await asyncio.sleep(_RETRY_S if has_failed else 0)

    def _stamp(self, standby: Standby) -> object:
        """While it is the same, a tier that had nothing to do still has nothing."""
        active, pods = standby.tier.active, self._cache.pods
        return (
            pods.stamp(active.namespace, active.deployment_name),
            pods.stamp(active.namespace, standby.tier.passive.deployment_name),
            self._cache.node_changes,
            self._silence.nodes,
            standby.needed,
            standby.reported,
            self._links.serving(standby.key),
            active.transit.squeeze,
        )

    def _is_in_our_hands(self, standby: Standby) -> bool:
        live = self._cache.find(kinds.MULTI_TIER_SERVICE, MultiTierService, *standby.service.key)
        namespace = self._cache.get(kinds.NAMESPACE, "", standby.tier.active.namespace)
        going = any(each and each.metadata.deletion_timestamp for each in (live, namespace))
        return live is not None and not going and not live.spec.suspend

    def _shortfall(self, standby: Standby, levels: dict[tuple[str, Group], int]) -> int:
        """Against the most that have served, so that a tier that is starting or growing has lost nothing."""
        active, needed = standby.tier.active, standby.needed
        if not standby.is_admitted:
            live = self._cache.find(kinds.DEPLOYMENT, Workload, active.namespace, active.deployment_name)
            needed = min(needed, (live.spec.replicas if live else 0) + active.abroad.replicas)
        serving, threatened = self._links.serving(standby.key), 0
        for pod in self._cache.pods.of(active.namespace, active.deployment_name):
            if pod_state.is_alive(pod) and self._threat(pod):
                threatened += 1
            elif pod_state.is_ready(pod):
                serving += 1
        passive = self._cache.pods.of(active.namespace, standby.tier.passive.deployment_name)
        promoted = sum(marks.stage(pod) is Stage.SERVING and pod_state.is_ready(pod) for pod in passive)
        key = _key(standby)
        level = self._levels[key] = min(
            needed, max(levels.get(key, 0), standby.reported, serving + max(threatened, promoted))
        )
        squeeze = active.transit.squeeze
        return max(level - serving, int(bool(squeeze and squeeze.wants_cover)))

    def _jobs(self, standby: Standby, shortfall: int, taken: dict[str, list[_Job]]) -> Iterator[_Job]:
        """Each passive pod that has a step to take, and whether it is to serve."""
        passive = standby.tier.passive
        pods = [
            pod
            for pod in self._cache.pods.of(passive.namespace, passive.deployment_name)
            if pod_state.is_alive(pod)
        ]
        if not shortfall and not any(map(marks.promotion, pods)):
            return
        able = sorted(filter(self._is_able, pods), key=lambda pod: self._rank(pod, standby, taken))
        chosen = {pod.metadata.uid for pod in able[:shortfall]}
        is_covered = sum(marks.stage(pod) is Stage.SERVING for pod in able[:shortfall]) >= shortfall
        now = time.monotonic()
        for pod in pods:
            uid, mark = pod.metadata.uid, marks.promotion(pod)
            # A pod that is no longer fit to be chosen may still be the only one that serves.
            if uid in chosen or (mark and not is_covered and self._threat(pod) is not Cause.NODE_LOST):
                self._needed_at[uid] = now
            if uid in chosen:
                yield pod, standby, True
            elif mark:
                is_held = now - self._needed_at.setdefault(uid, now) < HOLD_S
                may_stay = mark.is_engaged or (
                    mark.stage is Stage.REFUSED and not self._promotions.may_retry(pod)
                )
                yield pod, standby, is_held and may_stay

    def _is_able(self, pod: Pod) -> bool:
        stage = marks.stage(pod)
        if self._threat(pod) or not (pod_state.is_ready(pod) or stage is Stage.GROWING):
            return False
        if stage is Stage.REFUSED:
            return self._promotions.may_retry(pod)
        return stage in (Stage.GROWING, Stage.SERVING) or not is_first_to_go(pod)

    def _rank(self, pod: Pod, standby: Standby, taken: dict[str, list[_Job]]) -> tuple[object, ...]:
        stage = marks.stage(pod)
        if stage in (Stage.SERVING, Stage.GROWING, Stage.RESTING):
            mark = marks.promotion(pod)
            return (
                0,
                stage is not Stage.SERVING,
                stage is Stage.RESTING,
                bool(mark and mark.trouble),
                pod.metadata.name,
            )
        if stage is None and pod.metadata.uid in self._chosen:
            return (0.5,)  # its mark may be on its way
        is_cramped = not self._promotions.has_room(pod, standby)
        return (
            1,
            stage is Stage.REFUSED,
            is_cramped,
            len(taken.get(pod.spec.node_name, ())),
            pod.metadata.name,
        )

    def _threat(self, pod: Pod) -> Cause | None:
        if not pod.spec.node_name:
            return None
        node, mark = self._cache.nodes.get(pod.spec.node_name), marks.departure(pod)
        is_drained = node is not None and node.spec.unschedulable and mark and mark.cause is Cause.DRAIN
        return node_state.threat(pod, node, self._silence.nodes) or (Cause.DRAIN if is_drained else None)


def _key(standby: Standby) -> tuple[str, Group]:
    return standby.service.metadata.uid, standby.tier.active.group
