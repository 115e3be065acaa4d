"""A snapshot, stated as a placement problem."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from tierwise.decision.eligibility import Eligibility, NodeFilter
from tierwise.decision.occupancy import Occupancy, occupancy
from tierwise.decision.peers import Peers
from tierwise.decision.pod_rules import PodRules
from tierwise.decision.quotas import quota_limits
from tierwise.snapshot import marks, pod_state, requests
from tierwise.snapshot.cluster import Snapshot
from tierwise.snapshot.held_pools import held_pools
from tierwise.snapshot.nodes import allocatable
from tierwise.snapshot.services import ServiceView
from tierwise.snapshot.tiers import RoleView, TierView
from tierwise_optimizer.problem import (
    BurstMode,
    Group,
    Node,
    Pattern,
    Problem,
    Replicas,
    Service,
    Tier,
)


@dataclass(frozen=True)
class Experience:
    """What the operator has learnt by watching, which no object records.

    `lingering` holds the uids of pods that are slow to terminate, `avoided` the nodes on which the
    scheduler lately refused a group's pod, and `silent` those whose kubelets have stopped renewing.
    """

    lingering: frozenset[str] = frozenset()
    avoided: Mapping[Group, frozenset[str]] = field(default_factory=dict)
    silent: frozenset[str] = frozenset()


class Formulation:
    """The problem has a service for each one in the snapshot whose tiers could be resolved."""

    def __init__(
        self,
        snapshot: Snapshot,
        patterns: Mapping[str, tuple[Pattern, ...]],
        experience: Experience,
        *,
        keep_running: bool,
    ) -> None:
        self._experience, self._keep_running = experience, keep_running
        self._node_names = {node.name for node in snapshot.nodes}
        self._filter, self._pod_rules = NodeFilter(snapshot), PodRules(snapshot)
        self._peers = Peers(snapshot)
        self._uncounted: dict[str, Counter[str]] = defaultdict(Counter)
        self._drawn: dict[str, Counter[str]] = defaultdict(Counter)
        self._pools: dict[str, Counter[str]] = defaultdict(Counter)
        self._replica_uids: set[str] = set()
        self.eligibility: dict[Group, Eligibility] = {}
        services = tuple(
            Service(service.name, self._tiers(service), patterns.get(service.name, ()))
            for service in snapshot.services
            if service.tiers
        )
        for node, pool in held_pools(
            filter(self._counts_as_it_runs, snapshot.services), snapshot.objects
        ).items():
            self._uncounted[node].update(pool)
        # A promoted pod grows into its node's pool, which is counted already.
        for node, drawn in self._drawn.items():
            self._uncounted[node].update(drawn - self._pools[node])
        resources = sorted({resource for role in snapshot.roles() for resource in role.demand})
        nodes = []
        for view in snapshot.nodes:
            free = (
                Counter(allocatable(view.node, resources)) - Counter(view.taken) - self._uncounted[view.name]
            )
            nodes.append(Node(view.name, {resource: free[resource] for resource in resources}, view.cost))
        self.problem = Problem(
            nodes=tuple(nodes),
            services=services,
            peers=self._peers.peers,
            rules=tuple(self._pod_rules.rules()),
            max_services_per_node=snapshot.placement.max_services_per_node,
            max_passive_per_node=snapshot.placement.max_passive_per_node,
            burst=BurstMode(snapshot.placement.burst),
            keep_running=keep_running,
            quotas=quota_limits(snapshot, self._replica_uids),
        )

    def _counts_as_it_runs(self, service: ServiceView) -> bool:
        """A faulty spec is not applied, so the sizes in it must take no room from others."""
        return not service.tiers or (self._keep_running and bool(service.faults))

    def _tiers(self, service: ServiceView) -> tuple[Tier, ...]:
        views = map(_weightless, service.tiers) if self._counts_as_it_runs(service) else service.tiers
        return tuple(self._tier(service, view) for view in views)

    def _tier(self, service: ServiceView, tier: TierView) -> Tier:
        occupied = [occupancy(role, self._node_names, self._experience.lingering) for role in tier.roles]
        # A terminating pod still counts for anti-affinity.
        blocked = [
            node
            for each in occupied
            for node, pod in each.leaving
            if tier.spec.max_per_node == 1 and pod_state.is_terminating(pod)
        ]
        departing = [each.pod.spec.node_name for role in tier.roles for each in role.transit.departing]
        replicas = []
        for role, pods in zip(tier.roles, occupied, strict=True):
            if self._keep_running:
                self._count_excess(tier, role, pods)
            # Unless running pods stay, the plan is of a cluster in which these are all that the tier has.
            counted = (
                [*(pod for _, pod in pods.running), *pods.uncharged] if self._keep_running else role.pods
            )
            self._replica_uids.update(pod.metadata.uid for pod in counted)
            eligibility = (
                self._filter.eligibility(role)
                .without(self._experience.silent, "silent")
                .without(self._pod_rules.repelled(role), "barred by pod anti-affinity")
                .without(blocked, "with one of its pods still terminating")
                .without(departing, "which one of its pods is leaving")
                .without(
                    self._experience.avoided.get(role.group, ()), "where the scheduler lately refused it"
                )
            )
            if (move := role.transit.move) and len(pods.running) < role.settled_replicas:
                eligibility = eligibility.without(self._node_names - {move.to}, "not the goal of its move")
            self.eligibility[role.group] = eligibility
            running = tuple(sorted(node for node, _ in pods.running))
            replicas.append(
                Replicas(role.demand, eligibility.nodes if eligibility.excluded else None, running)
            )
        active, passive = replicas
        return Tier(
            tier.spec.name,
            active,
            passive,
            tier.promotion,
            tier.spec.max_per_node,
            tier.may_burst,
            self._peers.outposts(service, tier),
        )

    def _count_excess(self, tier: TierView, role: RoleView, pods: Occupancy) -> None:
        """What live pods take beyond the replicas that they stand for."""
        is_passive = role is tier.passive
        for node, pod in pods.leaving:
            self._uncounted[node].update(requests.pod_demand(pod))
            if is_passive and role.transit.departs(pod):
                self._uncounted[node].update(tier.promotion)
        for node, pod in pods.running:
            if (taken := requests.pod_demand(pod)) != role.demand:
                counter = self._drawn if is_passive and marks.promotion(pod) else self._uncounted
                counter[node].update(requests.beyond(taken, role.demand))
            if is_passive:
                self._pools[node] |= Counter(tier.promotion)


def _weightless(tier: TierView) -> TierView:
    """All that its live pods take is then beyond its demand, and comes off their nodes' room."""
    active, passive = (replace(role, demand={requests.PODS: 1}) for role in tier.roles)
    return replace(tier, active=active, passive=passive, promotion={})
