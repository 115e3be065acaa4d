"""What traffic has to do with where a group's replicas are, in a finished plan."""

from dataclasses import replace

from tierwise.decision.alternatives import Alternative
from tierwise.decision.settlement import Settlement
from tierwise_optimizer.problem import Group
from tierwise_optimizer.transition.wires import Wires

BEYOND_A_LINK = "beyond the limit of a link"


class Closeness:
    def __init__(self, settled: Settlement) -> None:
        self._problem = settled.frozen
        self._nodes = [node.name for node in self._problem.nodes]
        self._wires = Wires(self._problem, self._nodes) if self._problem.flows and self._nodes else None

    def weighed(self, group: Group, nodes: list[Alternative]) -> list[Alternative]:
        """With what one more replica would do to the links, and to the cost of the traffic."""
        if self._wires is None or group not in (more := Wires(self._problem, self._nodes, group)):
            return nodes
        prospect = more.prospect(group, None)
        added = ((prospect.cost - self._wires.cost) * self._problem.weights.cost).round(9).tolist()
        return [
            replace(each, obstacle=each.obstacle or (None if fits else BEYOND_A_LINK), cost=each.cost + cost)
            for each, fits, cost in zip(nodes, prospect.allowed.tolist(), added, strict=True)
        ]

    def why_on(self, group: Group, node: str, others: list[Alternative]) -> str | None:
        """Beside the nodes on which only its traffic could keep a replica from running."""
        if self._wires is None or group not in self._wires:
            return None
        here = self._nodes.index(node)
        prospect = self._wires.prospect(group, here)
        rivals = [
            at for at, each in enumerate(others) if at != here and each.obstacle in (None, BEYOND_A_LINK)
        ]
        if rivals and not prospect.allowed[rivals].any():
            return "on any other node with room, its traffic would pass a link's limit"
        rivals = [at for at in rivals if prospect.allowed[at]]
        saved = {at: round(prospect.hops[here] - prospect.hops[at]) for at in rivals}
        if not any(saved.values()):
            return None
        if saved[best := max(saved, key=saved.__getitem__)] > 0:
            return f"its traffic would take fewer hops from {self._nodes[best]}"
        return "its traffic takes no fewer hops from any other node with room"
