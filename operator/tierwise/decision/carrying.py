"""Link limits for services that hold room.

The solver spreads a flow over held slots too, and so understates what the replicas that serve carry. If that
hides an overload, it is asked again with *peak flows*, in which every slot carries what such a replica does.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

from tierwise.decision.settlement import Settlement
from tierwise.decision.standing import pattern_of
from tierwise.decision.traffic import Network, Serving, as_served
from tierwise_optimizer.plan import Plan
from tierwise_optimizer.problem import Flow, Group, Problem, Role

# Each answer may have another pattern, with more slots to a replica than the last.
_MOST_SEARCHES = 4


def within_true_limits(
    asked: Problem, search: Callable[[Problem], Settlement], holders: Callable[[Settlement], Serving]
) -> Settlement:
    """`holders` gives the replicas that serve, of the services that hold room."""
    settled, ratios = search(asked), dict[Group | None, float]()
    for _ in range(_MOST_SEARCHES - 1) if asked.flows else ():
        serving = holders(settled)
        greater = {g: n for g, n in _slots_per_replica(settled.plan, serving).items() if n > ratios.get(g, 1)}
        if not (greater and _hides_overload(asked, settled, serving)):
            break
        ratios |= greater
        settled = search(replace(asked, flows=_scaled(asked.flows, ratios)))
    return settled


def peak_flows(flows: tuple[Flow, ...], plan: Plan, serving: Serving) -> tuple[Flow, ...]:
    return _scaled(flows, _slots_per_replica(plan, serving))


def _hides_overload(asked: Problem, settled: Settlement, serving: Serving) -> bool:
    true = Network.of(asked, as_served(settled.plan, serving))
    return any(
        each.is_over and each.bits > settled.network.whole.loads.get(each.link, 0) + 1 for each in true.loads
    )


def _slots_per_replica(plan: Plan, serving: Serving) -> dict[Group | None, float]:
    return {
        Group(each.name, tier.name, Role.ACTIVE): slots / replicas
        for each in plan.services
        if each.name in serving
        for tier, slots, replicas in zip(
            each.tiers, pattern_of(each.tiers).active, pattern_of(serving[each.name]).active, strict=True
        )
        if slots > replicas > 0
    }


def _scaled(flows: tuple[Flow, ...], ratios: Mapping[Group | None, float]) -> tuple[Flow, ...]:
    return tuple(
        replace(flow, bandwidth=flow.bandwidth * ratios.get(flow.source, 1) * ratios.get(flow.target, 1))
        for flow in flows
    )
