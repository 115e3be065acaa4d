"""The cache's pods by node and by Deployment, so that the quick loops never walk the whole cluster."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterator

from tierwise.api.pods import Pod
from tierwise.api.units import Amounts
from tierwise.snapshot import pod_state, requests

_ALL, _UNSETTLED, _PLACEHOLDERS = "all", "unsettled", "placeholders"


class PodIndex:
    """Finished pods are left out. An answer is a live view: do not hold it across an await."""

    def __init__(self) -> None:
        self._shelves: dict[Hashable, dict[str, Pod]] = {}
        self._changed_at: dict[Hashable, int] = {}
        self._changes = 0
        self._claims: dict[str, tuple[str, Pod, Amounts]] = {}

    def all(self) -> Collection[Pod]:
        return self._shelf(_ALL)

    def unsettled(self) -> Collection[Pod]:
        """Those that are not yet bound, and those that are terminating."""
        return self._shelf(_UNSETTLED)

    def placeholders(self) -> Collection[Pod]:
        """Those of held room, finished ones too."""
        return self._shelf(_PLACEHOLDERS)

    def on(self, node: str | None) -> Collection[Pod]:
        """Bound or pinned to it. None stands for no node."""
        return self._shelf((node,))

    def of(self, namespace: str, deployment: str) -> Collection[Pod]:
        return self._shelf((namespace, deployment))

    def claim(self, pod: Pod, node: str, demand: Amounts) -> None:
        """While a pin or a resize is on its way to the API server, no other may count on the same room."""
        self._claims[pod.metadata.uid] = node, pod, demand

    def unclaim(self, pod: Pod) -> None:
        self._claims.pop(pod.metadata.uid, None)

    def arriving(self) -> list[tuple[str, Pod]]:
        """The unbound pods that have a claim, each after its node."""
        return [(node, pod) for node, pod, _ in self._claims.values() if not pod.spec.node_name]

    def claimed(self, node: str, besides: Collection[str] = ()) -> Counter[str]:
        """What claims take beyond the pods that are on the node already, leaving out some uids."""
        total, present = Counter[str](), self._shelves.get((node,), {})
        for uid, (where, _, demand) in self._claims.items():
            if where == node and uid not in besides:
                total += requests.beyond(demand, requests.pod_demand(present[uid]) if uid in present else {})
        return total

    def stamp(self, namespace: str, deployment: str) -> int:
        """The same for as long as that Deployment's pods are."""
        return self._changed_at.get((namespace, deployment), 0)

    def replace(self, old: Pod | None, new: Pod | None) -> None:
        self._changes += 1
        if old:
            for key in _keys(old):
                del self._shelves[key][old.metadata.uid]
                self._changed_at[key] = self._changes
                if not self._shelves[key]:
                    del self._shelves[key], self._changed_at[key]
        if new:
            for key in _keys(new):
                self._shelves.setdefault(key, {})[new.metadata.uid] = new
                self._changed_at[key] = self._changes

    def _shelf(self, key: Hashable) -> Collection[Pod]:
        return self._shelves.get(key, {}).values()


def _keys(pod: Pod) -> Iterator[Hashable]:
    if pod_state.is_placeholder(pod):
        yield _PLACEHOLDERS
    if not pod_state.is_finished(pod):
        yield _ALL
        yield (pod_state.node_of(pod),)
        yield pod.metadata.namespace, pod_state.deployment_of(pod)
        if not pod.spec.node_name or pod_state.is_terminating(pod):
            yield _UNSETTLED
