"""Flows for a problem that holds only the replicas that may move."""

from collections import Counter
from collections.abc import Collection

from tierwise_optimizer.problem import Flow, Group, Replicas, Service, Tier
from tierwise_optimizer.transition.running import Places, Running

_NONE = Replicas({})


def anchored_flows(
    running: Running, movable: Places, moving: Collection[str]
) -> tuple[tuple[Flow, ...], tuple[Service, ...]]:
    """The fixed replicas of the `moving` services carry their share as further services, which take no room.

    To a link and to a choice of node, a replica on a peer is the same as outside.
    """
    anchors: dict[str, dict[str, Tier]] = {}

    def parts(group: Group | None) -> dict[Group | None, float]:
        if group is None:
            return {None: 1.0}
        here = running.places[group]
        fixed = here - movable.get(group, Counter()) if group.service in moving else Counter[str]()
        anchor = group._replace(service=f"{group.service} (fixed)")
        if fixed:
            tier = Tier(group.tier, Replicas({}, running=tuple(fixed.elements())), _NONE)
            anchors.setdefault(anchor.service, {})[group.tier] = tier
        counts = {
            group: here.total() - fixed.total(),
            anchor: fixed.total(),
            None: sum(running.burst(group).values()),
        }
        return {part: count / sum(counts.values()) for part, count in counts.items() if count}

    flows = tuple(
        Flow(source, target, flow.bandwidth * sent * received)
        for flow in running.problem.flows
        for source, sent in parts(flow.source).items()
        for target, received in parts(flow.target).items()
        if source or target
    )
    return flows, tuple(Service(name, tuple(tiers.values()), ()) for name, tiers in anchors.items())
