"""The nodes on which a tier's new pods may go, and why the others are ruled out."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from tierwise.api import kinds
from tierwise.api.builtin import Claim, Node, Volume
from tierwise.api.pods import NodeSelector
from tierwise.snapshot.cluster import Snapshot
from tierwise.snapshot.matching import exclusion, meets, selects_node
from tierwise.snapshot.tiers import RoleView


@dataclass(frozen=True)
class Eligibility:
    """`excluded` gives the cause for each node that is not among `nodes`."""

    nodes: frozenset[str]
    excluded: Mapping[str, str]

    def without(self, nodes: Collection[str], cause: str) -> "Eligibility":
        if not (nodes and (lost := self.nodes.intersection(nodes))):
            return self
        return Eligibility(self.nodes - lost, {**self.excluded, **dict.fromkeys(lost, cause)})

    def exclusions(self) -> str:
        counts = Counter(self.excluded.values())
        return ", ".join(f"{count} {cause}" for cause, count in sorted(counts.items()))


class NodeFilter:
    """Most tiers of a cluster ask the same of a node, so each distinct question is answered once."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._answers: dict[str, Eligibility] = {}

    def eligibility(self, role: RoleView) -> Eligibility:
        spec, volumes = role.spec, self._volume_affinities(role)
        asked = (
            spec.node_name,
            spec.node_selector,
            spec.affinity.node_affinity.required,
            spec.tolerations,
            volumes,
            role.bounds,
        )
        question = repr(asked) if any(asked) else ""

        def cause(node: Node) -> str | None:
            if missed := next((each for each in role.bounds if not meets(node, each.requirements)), None):
                return missed.wording
            reaches_data = all(selects_node(affinity, node) for affinity in volumes)
            return exclusion(spec, node) or (None if reaches_data else "away from its volume")

        if question not in self._answers:
            causes = {view.name: cause(view.node) for view in self._snapshot.nodes}
            excluded = {name: why for name, why in causes.items() if why}
            self._answers[question] = Eligibility(frozenset(causes.keys() - excluded.keys()), excluded)
        return self._answers[question]

    def _volume_affinities(self, role: RoleView) -> list[NodeSelector | None]:
        if not role.spec.claims:
            return []
        objects = self._snapshot.objects
        claims = (objects.find(kinds.CLAIM, Claim, role.namespace, name) for name in role.spec.claims)
        volumes = (
            objects.find(kinds.VOLUME, Volume, "", claim.spec.volume_name) for claim in claims if claim
        )
        return [volume.spec.node_affinity.required for volume in volumes if volume]
