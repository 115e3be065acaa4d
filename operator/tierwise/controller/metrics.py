"""Prometheus metrics. Gauges are read off the latest decision, so none outlives its service."""

from collections.abc import Collection, Iterator, Mapping

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from tierwise.api.names import LOCAL
from tierwise.api.rules import NODE
from tierwise.controller.admission_status import reported_cost
from tierwise.controller.readiness import promoted_pods, ready_pods
from tierwise.decision.outcome import Decision, Outcome
from tierwise_optimizer.problem import Role

_SERVICE = ("namespace", "service")
_GAUGES: dict[str, tuple[str, tuple[str, ...]]] = {
    "replicas": (
        "Planned replicas, by role and by place: local or a peer.",
        (*_SERVICE, "tier", "role", "place"),
    ),
    "ready_replicas": ("Pods that are Ready.", (*_SERVICE, "tier", "role")),
    "ready_burst_replicas": ("Pods on a peer that are known to be Ready.", (*_SERVICE, "tier", "peer")),
    "peer_up": ("1 if a peer that has a kubeconfig answers.", ("peer",)),
    "promoted_replicas": ("Passive pods that serve in place of lost active ones.", (*_SERVICE, "tier")),
    "service_admitted": ("1 if the service has a place in the plan.", _SERVICE),
    "service_ready": ("1 if the service's Ready condition holds.", _SERVICE),
    "target_response_time_seconds": ("The policy's response time.", (*_SERVICE, "statistic")),
    "predicted_response_time_seconds": (
        "The model's mean, and its time at the target's percentile.",
        (*_SERVICE, "statistic"),
    ),
    "predicted_within_target_ratio": ("The share of requests expected within the target time.", _SERVICE),
    "predicted_blocking_ratio": ("The share of requests expected to be lost to an outage.", _SERVICE),
    "held_slots": ("Slots held for further replicas, by place.", (*_SERVICE, "tier", "place")),
    "held_probability_ratio": ("The chance that a service's room suffices.", _SERVICE),
    "promised_probability_ratio": ("The chance that its reservation promises.", _SERVICE),
    "tier_omitted": ("1 if the service is admitted without this optional tier.", (*_SERVICE, "tier")),
    "service_displaced": ("1 if a service that allows it has given way to another.", _SERVICE),
    "rule_breaches": ("The service's rules that running replicas break.", _SERVICE),
    "service_cost": ("What the service costs an hour, as its cap counts it.", _SERVICE),
    "service_gain": ("Its revenue less its expected penalty, an hour.", _SERVICE),
    "net_value": ("The plan's gains less its weighted costs, an hour.", ()),
    "site_requests_per_second": ("The load that a site is sized for.", (*_SERVICE, "client", "site")),
    "client_weight_ratio": (
        "The share of a client's traffic that a site is to get.",
        (*_SERVICE, "client", "site"),
    ),
    "client_served": (
        "1 if the split serves all of the client's demand, and can in time.",
        (*_SERVICE, "client"),
    ),
    "service_hop_traffic_bits_per_second": ("The service's traffic times its hops.", _SERVICE),
    "service_traffic_cost": ("What the service's traffic costs an hour.", _SERVICE),
    "service_lacking_bits_per_second": ("What links lack, in all, to admit the service.", _SERVICE),
    "hop_traffic_bits_per_second": ("All traffic times its hops.", ()),
    "traffic_cost": ("What all traffic costs an hour.", ()),
    "link_peak_bits_per_second": ("The greatest load on a link of that level.", ("level",)),
    "link_peak_utilization_ratio": ("The greatest share of its limit that such a link carries.", ("level",)),
    "overloaded_links": ("Links of that level that are over their limits, in each direction.", ("level",)),
    "nodes_used": ("Nodes that the plan uses.", ()),
    "node_cost": ("What the plan's nodes cost an hour.", ()),
    "burst_cost": ("What the replicas assigned to peers cost an hour.", ()),
    "cost_bound": ("A proven lower bound on the burst cost if anything bursts, else on the node cost.", ()),
    "possible_savings": ("While only observing: what applying the plan would save an hour.", ()),
    "backup_pool_cpu_cores": ("CPU held in all backup pools.", ()),
    "backup_pool_memory_bytes": ("Memory held in all backup pools.", ()),
}
_STAGES = (
    "list",
    "input",
    "plan",
    "apply",
    "webhook",
    "release",
    "pin",
    "failover",
    "move",
    "peer",
    "route",
    "wake",
)
_Sample = tuple[str, tuple[str, ...], float | None]


class Metrics(Collector):
    def __init__(self) -> None:
        self._latest: tuple[Decision, Collection[str]] | None = None
        self._weights: Mapping[tuple[str, ...], float] = {}
        self.registry = registry = CollectorRegistry()
        self._errors = Counter(
            "tierwise_errors", "Failures, by the stage that met them.", ["stage"], registry=registry
        )
        self._releases = Counter(
            "tierwise_pods_released", "Pods let through the gate.", ["outcome"], registry=registry
        )
        self._gate_times = Histogram(
            "tierwise_gate_duration_seconds",
            "The time from seeing a gated pod to having released it.",
            buckets=(0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10),
            registry=registry,
        )
        self._solves = Histogram(
            "tierwise_solve_duration_seconds",
            "The time from snapshot to checked plan, for each search.",
            buckets=(0.01, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60),
            registry=registry,
        )
        self._failovers = Counter(
            "tierwise_failovers", "Promotions of passive pods.", ["outcome"], registry=registry
        )
        self._failover_times = Histogram(
            "tierwise_failover_duration_seconds",
            "The time from seeing a loss to a passive pod that serves.",
            buckets=(0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15),
            registry=registry,
        )
        self._moves = Counter("tierwise_moves", "Moves to a better packing.", ["outcome"], registry=registry)
        self._writes = Counter(
            "tierwise_writes", "Writes sent, apart from the Lease and the webhook.", registry=registry
        )
        self._leading = Gauge("tierwise_leader", "1 while this replica holds the Lease.", registry=registry)
        for stage in _STAGES:
            self._errors.labels(stage)
        for counter, outcomes in (
            (self._releases, ("pinned", "unpinned")),
            (self._failovers, ("resized", "standby_size", "refused")),
            (self._moves, ("started", "abandoned")),
        ):
            for outcome in outcomes:
                counter.labels(outcome)
        ProcessCollector(namespace="tierwise", registry=registry)
        registry.register(self)

    def count_error(self, stage: str) -> None:
        self._errors.labels(stage).inc()

    def count_release(self, seconds: float, *, pinned: bool) -> None:
        self._gate_times.observe(seconds)
        self._releases.labels("pinned" if pinned else "unpinned").inc()

    def count_failover(self, outcome: str, seconds: float | None = None) -> None:
        self._failovers.labels(outcome).inc()
        if seconds is not None:
            self._failover_times.observe(seconds)

    def count_write(self) -> None:
        self._writes.inc()

    def count_move(self, outcome: str) -> None:
        self._moves.labels(outcome).inc()

    def set_leading(self, is_leading: bool) -> None:
        """A replica that stands by exports no plan, so that sums over replicas stay right."""
        self._leading.set(is_leading)
        self._latest = None

    def time_solve(self, seconds: float) -> None:
        self._solves.observe(seconds)

    def publish(self, decision: Decision, ready: Collection[str]) -> None:
        self._latest = decision, ready

    def publish_weights(self, weights: Mapping[tuple[str, ...], float]) -> None:
        """By namespace, service, client and site."""
        self._weights = weights

    def exposition(self) -> bytes:
        return generate_latest(self.registry)

    def collect(self) -> Iterator[Metric]:
        families = {
            name: GaugeMetricFamily(f"tierwise_{name}", text, labels=labels)
            for name, (text, labels) in _GAUGES.items()
        }
        for name, labels, value in _samples(*self._latest) if self._latest else ():
            if value is not None:
                families[name].add_metric(labels, float(value))
        for labels, weight in self._weights.items():
            families["client_weight_ratio"].add_metric(labels, weight)
        yield from families.values()


def _samples(decision: Decision, ready: Collection[str]) -> Iterator[_Sample]:
    pools = decision.backup_pools().values()
    yield "nodes_used", (), len(decision.nodes_used())
    yield "node_cost", (), decision.plan.node_cost
    yield "burst_cost", (), decision.plan.burst_cost
    yield "net_value", (), decision.plan.net_value
    yield "cost_bound", (), decision.plan.bound
    yield "possible_savings", (), None if decision.problem.keep_running else decision.savings()
    yield "backup_pool_cpu_cores", (), sum(pool.get("cpu", 0) for pool in pools) / 1000
    yield "backup_pool_memory_bytes", (), sum(pool.get("memory", 0) for pool in pools)
    yield from _traffic_samples(decision)
    for peer, seen in decision.snapshot.peer_views.items():
        yield "peer_up", (peer,), None if seen.is_new or not seen.is_connected else not seen.trouble
    for outcome in decision.outcomes:
        service = outcome.service.item.key
        yield "service_admitted", service, outcome.admitted
        yield "service_ready", service, outcome.service.name in ready
        yield from _latency_samples(outcome)
        yield from _site_samples(outcome)
        yield from _admission_samples(outcome, decision)
        for tier, plan in outcome.placed_tiers():
            yield "promoted_replicas", (*service, plan.name), len(promoted_pods(tier))
            for view in tier.roles:
                role = view.group.role
                yield "replicas", (*service, plan.name, role, LOCAL), len(plan.nodes(role))
                yield "ready_replicas", (*service, plan.name, role), ready_pods(view)
            for peer, count in plan.burst.items():
                yield "replicas", (*service, plan.name, Role.ACTIVE, peer), count
            abroad = tier.active.abroad
            for peer in {*abroad.started(plan.burst), *abroad.outposts}:
                yield "ready_burst_replicas", (*service, plan.name, peer), abroad.on(peer).serving


def _traffic_samples(decision: Decision) -> Iterator[_Sample]:
    """By level, because a series for each link would grow with the cluster."""
    network = decision.network
    for outcome in decision.outcomes:
        if traffic := outcome.traffic:
            yield "service_hop_traffic_bits_per_second", outcome.service.item.key, traffic.hop_traffic
            yield "service_traffic_cost", outcome.service.item.key, traffic.cost
            yield "service_lacking_bits_per_second", outcome.service.item.key, sum(traffic.lacking.values())
    if not decision.problem.flows:
        return
    yield "hop_traffic_bits_per_second", (), network.whole.hop_traffic
    yield "traffic_cost", (), network.whole.cost
    for level in (*(each.name for each in decision.problem.levels), None):
        loads, labels = [each for each in network.loads if each.link.level == level], (level or NODE,)
        yield "link_peak_bits_per_second", labels, max((each.bits for each in loads), default=0)
        yield "link_peak_utilization_ratio", labels, max((each.utilisation for each in loads), default=0)
        yield "overloaded_links", labels, sum(each.is_over for each in loads)


def _admission_samples(outcome: Outcome, decision: Decision) -> Iterator[_Sample]:
    """Each only for a service that uses the feature."""
    service, spec = outcome.service.item.key, outcome.service.spec
    if spec is None:
        return
    yield "service_cost", service, reported_cost(outcome, decision)
    yield "service_gain", service, outcome.gain
    yield "service_displaced", service, outcome.displaced if spec.value and spec.value.displaceable else None
    yield "rule_breaches", service, len(outcome.breaches) if spec.rules else None
    if promise := outcome.promise:
        yield "held_probability_ratio", service, promise.probability
        yield "promised_probability_ratio", service, promise.promised
    for held in outcome.held:
        for place, count in {LOCAL: len(held.nodes), **held.peers}.items():
            yield "held_slots", (*service, held.name, place), count
    for tier in spec.tiers:
        if tier.optional:
            yield "tier_omitted", (*service, tier.name), tier.name in outcome.omitted


def _site_samples(outcome: Outcome) -> Iterator[_Sample]:
    if (division := outcome.division) is None:
        return
    service = outcome.service.item.key
    for site in division.used:
        for name, load in site.loads:
            yield "site_requests_per_second", (*service, name, site.site), load
    failed = {each.client for each in division.unreachable} | {each.client for each in division.split.short}
    for client in division.problem.clients:
        yield "client_served", (*service, client.name), client.name not in failed


def _latency_samples(outcome: Outcome) -> Iterator[_Sample]:
    service = outcome.service.item.key
    target = outcome.sizing.request.target if outcome.sizing else None
    if target:
        yield (
            "target_response_time_seconds",
            (*service, "percentile" if target.percentile else "mean"),
            target.response_time_s,
        )
    if outlook := outcome.outlook:
        yield "predicted_response_time_seconds", (*service, "mean"), outlook.prediction.mean_response_time_s
        yield "predicted_response_time_seconds", (*service, "percentile"), outlook.percentile_s
        yield "predicted_within_target_ratio", service, outlook.prediction.within_target if target else None
        yield "predicted_blocking_ratio", service, outlook.prediction.blocking
