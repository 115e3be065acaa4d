"""The room on a peer's nodes, cut down to what our replicas could use of it.

The plan is searched again whenever its problem differs, and other people's pods come and go all the time. So
whatever makes no difference to what fits is left out.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping

from tierwise.api.units import Amounts
from tierwise.snapshot.matching import exclusion
from tierwise.snapshot.nodes import allocatable
from tierwise.snapshot.peers import PeerNode
from tierwise.snapshot.tiers import TierView


class PeerRoom:
    """`tiers` are all that may get a new replica on the peer. The `reclaimable` nodes may get more room by
    displacement, so theirs is kept whole.
    """

    def __init__(
        self, nodes: Mapping[str, PeerNode], tiers: Iterable[TierView], reclaimable: Collection[str] = ()
    ) -> None:
        self._nodes = nodes
        self._causes: dict[str, dict[str, str]] = {}
        self._slots: dict[tuple[str, int], dict[str, int]] = {}
        shapes = Counter(
            (self._ask(tier), tuple(sorted(tier.active.demand.items())), tier.spec.max_per_node)
            for tier in tiers
        )
        steps: Amounts = {}
        for _, demand, _ in shapes:
            steps |= {resource: math.gcd(amount, steps.get(resource, 0)) for resource, amount in demand}
        self.free: dict[str, Amounts] = {}
        for name, (node, taken) in sorted(nodes.items()):
            free = Counter(allocatable(node, steps)) - Counter(taken)
            usable: Counter[str] = Counter()
            for (question, demand, most), alike in shapes.items():
                if name not in self._causes[question]:
                    count = min(most, *(free[resource] // amount for resource, amount in demand if amount))
                    usable.update({resource: alike * count * amount for resource, amount in demand})
            if name in reclaimable:
                self.free[name] = {resource: free[resource] for resource in sorted(steps)}
            elif +usable:
                self.free[name] = {
                    resource: min(amount, free[resource] - free[resource] % steps[resource])
                    for resource, amount in sorted((+usable).items())
                }

    def slots(self, tier: TierView, occupied: Iterable[str]) -> Mapping[str, int] | None:
        """`occupied` names the node of each replica that it has there."""
        question, most = self._ask(tier), tier.spec.max_per_node
        if (question, most) not in self._slots:
            self._slots[question, most] = dict.fromkeys(
                sorted(self.free.keys() - self._causes[question]), most
            )
        slots = self._slots[question, most]
        if held := Counter(node for node in occupied if node in slots):
            return Counter(slots) - held
        return None if len(slots) == len(self.free) else slots

    def exclusion(self, tier: TierView) -> str | None:
        """Why none of the nodes would take the tier even if it were empty."""
        causes = self._causes[self._ask(tier)]
        if len(causes) < len(self._nodes):
            return None
        counts = ", ".join(f"{count} {cause}" for cause, count in sorted(Counter(causes.values()).items()))
        return f"its nodes are ruled out: {counts}" if causes else "it has no nodes"

    def _ask(self, tier: TierView) -> str:
        spec = tier.active.spec
        asked = (spec.node_selector, spec.affinity.node_affinity.required, spec.tolerations)
        question = repr(asked) if any(asked) else ""
        if question not in self._causes:
            self._causes[question] = {
                name: cause for name, each in self._nodes.items() if (cause := exclusion(spec, each.node))
            }
        return question
