"""A decision: what becomes of each service, and the plan behind it."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from tierwise.api.units import Amounts
from tierwise.decision.sizing import Outlook, Sizing
from tierwise.snapshot.cluster import Snapshot
from tierwise.snapshot.held_pools import held_pools
from tierwise.snapshot.marks import Cause
from tierwise.snapshot.services import ServiceView
from tierwise.snapshot.tiers import TierView
from tierwise_optimizer.checker import burst_price
from tierwise_optimizer.plan import Plan, TierPlan
from tierwise_optimizer.problem import Pattern, Problem


@dataclass(frozen=True)
class Refusal:
    reason: str
    message: str


@dataclass(frozen=True)
class Outcome:
    """A refused service is left as it is: its `tiers` say where it runs now."""

    service: ServiceView
    tiers: tuple[TierPlan, ...] = ()
    refusal: Refusal | None = None
    sizing: Sizing | None = None
    outlook: Outlook | None = None

    @property
    def admitted(self) -> bool:
        return self.refusal is None

    @property
    def pattern(self) -> Pattern:
        return pattern_of(self.tiers)

    def placed_tiers(self) -> Iterator[tuple[TierView, TierPlan]]:
        return zip(self.service.tiers, self.tiers, strict=True)

    def burst(self) -> Counter[str]:
        return sum((Counter(tier.burst) for tier in self.tiers), Counter())


@dataclass(frozen=True)
class Decision:
    """`searched` is false when an earlier plan still served."""

    snapshot: Snapshot
    problem: Problem
    plan: Plan
    outcomes: tuple[Outcome, ...]
    searched: bool

    def placed_tiers(self) -> Iterator[tuple[TierView, TierPlan]]:
        for outcome in self.outcomes:
            yield from outcome.placed_tiers()

    def nodes_used(self) -> set[str]:
        return {node for _, tier in self.placed_tiers() for node in (*tier.active, *tier.passive)}

    def current_cost(self) -> float:
        """Of the nodes on which the services run now."""
        tiers = (tier for service in self.problem.services for tier in service.tiers)
        used = {node for tier in tiers for node in (*tier.active.running, *tier.passive.running)}
        return sum(node.cost for node in self.problem.nodes if node.name in used)

    def savings(self) -> float:
        return self.current_cost() - self.plan.node_cost - self.plan.burst_cost

    def burst_to(self, name: str) -> tuple[int, float]:
        """The replicas assigned to a peer, and their cost."""
        peer = next((peer for peer in self.problem.peers if peer.name == name), None)
        sent = [
            (view.active.demand, tier.burst[name]) for view, tier in self.placed_tiers() if name in tier.burst
        ]
        cost = sum(burst_price(peer, demand) * count for demand, count in sent if peer)
        return sum(count for _, count in sent), cost

    def backup_pools(self) -> dict[str, Amounts]:
        """A pool that a refused service counts on never shrinks, and a faulty spec does not grow it."""
        refused = (outcome.service for outcome in self.outcomes if not outcome.admitted)
        held = held_pools(refused, self.snapshot.objects)
        pools = defaultdict(Counter[str], {node: Counter(pool) for node, pool in held.items()})
        for outcome in self.outcomes:
            for view, tier in outcome.placed_tiers():
                leaving = (
                    each.pod.spec.node_name
                    for each in view.passive.transit.departing
                    if each.cause is Cause.REPACKING
                )
                for node in (*tier.passive, *leaving):
                    if not (outcome.service.faults and node in held):
                        pools[node] |= Counter(view.promotion)
        return {
            node: {name: pool[name] for name in pool if name != "pods"}
            for node, pool in pools.items()
            if pool
        }


def pattern_of(tiers: tuple[TierPlan, ...]) -> Pattern:
    return Pattern(
        tuple(len(tier.active) + sum(tier.burst.values()) for tier in tiers),
        tuple(len(tier.passive) for tier in tiers),
    )
