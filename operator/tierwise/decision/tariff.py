"""What a service costs. A node is paid for whole, so a replica is charged a share of a list price."""

import math
from collections import Counter

from tierwise.api.builtin import Node
from tierwise.api.pods import PodSpec
from tierwise.snapshot.cluster import Snapshot
from tierwise.snapshot.matching import tolerates, wants_node
from tierwise.snapshot.nodes import allocatable
from tierwise.snapshot.services import ServiceView
from tierwise.snapshot.tiers import RoleView
from tierwise_optimizer.checker import burst_price
from tierwise_optimizer.problem import Peer, Resources

_PASSING_TAINTS = ("node.kubernetes.io/", "ToBeDeletedByClusterAutoscaler", "karpenter.sh/disrupt")


class Tariff:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._pools: dict[str, tuple[float, Counter[str]]] = {}

    def charge(self, role: RoleView) -> float:
        """The replica's dominant share of all nodes that its pods ask for, at their prices.

        Cordons, readiness and other people's pods play no part, so the charge does not change with them.
        """
        spec = role.spec
        question = repr((spec.node_selector, spec.affinity.node_affinity.required, spec.tolerations))
        if question not in self._pools:
            nodes = [view for view in self._snapshot.nodes if _is_meant_for(spec, view.node)]
            capacity: Counter[str] = Counter()
            for view in nodes:
                capacity.update(allocatable(view.node))
            self._pools[question] = sum(view.price for view in nodes), capacity
        price, capacity = self._pools[question]
        shares = (
            amount / capacity[resource] for resource, amount in role.demand.items() if capacity[resource]
        )
        return float(f"{price * max(shares, default=0.0):.12g}")


def paid_on(peer: Peer, demand: Resources) -> float:
    """Nothing for a replica that still runs there though no instance type holds it any more."""
    price = burst_price(peer, demand)
    return price if price < math.inf else 0.0


def is_priced(service: ServiceView) -> bool:
    """Whether its spec speaks of money."""
    spec = service.spec
    return spec is not None and (spec.value is not None or spec.max_hourly_cost is not None)


def _is_meant_for(spec: PodSpec, node: Node) -> bool:
    return wants_node(spec, node) and all(
        taint.effect == "PreferNoSchedule"
        or taint.key.startswith(_PASSING_TAINTS)
        or any(tolerates(toleration, taint) for toleration in spec.tolerations)
        for taint in node.spec.taints
    )
