"""Turn the final layout and its floors into a `Plan`."""

import math

from tierwise_optimizer.placement.floors import Floors
from tierwise_optimizer.placement.goals import ADMISSION, MAIN_GOALS, Goal, Score, bounded_goal, moves, score
from tierwise_optimizer.placement.instance import REFUSED, IndexedGroup, Instance
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.reasons import UNPROVEN, Explainer
from tierwise_optimizer.plan import Plan, ServicePlan, TierPlan


def report(layout: Layout, floors: Floors, unscreened: Instance) -> Plan:
    value, (node_cost, burst_cost) = score(layout), costs(layout)
    cost = burst_cost if any(layout.burst) else node_cost
    bound = _bound(layout, floors, value, cost)
    # Costs that were rounded down may hide a cheaper plan, unless the bound says that they do not.
    is_precise = layout.instance.scale.is_exact or math.isclose(bound, cost, rel_tol=1e-9)
    return Plan(
        services=_services(layout, unscreened, proven=not floors.unmet(ADMISSION, value)),
        node_cost=node_cost,
        burst_cost=burst_cost,
        bound=bound,
        optimal=is_precise and not floors.unmet(MAIN_GOALS, value),
        moves=moves(layout),
    )


def costs(layout: Layout) -> tuple[float, float]:
    instance = layout.instance
    node_cost = math.fsum(n.cost for n, used in zip(instance.problem.nodes, layout.used, strict=True) if used)
    burst_cost = math.fsum(
        group.prices[peer] * count
        for group in instance.groups
        for peer, count in layout.burst[group.index].items()
    )
    return node_cost, burst_cost


def _bound(layout: Layout, floors: Floors, value: Score, cost: float) -> float:
    instance, goal = layout.instance, bounded_goal(layout)
    bound = instance.scale.cost(floors.under(goal, value))
    if goal is Goal.COST:
        # The floor is under the sum of all costs, of which a rival's other ones make up no more than ours.
        bound -= instance.problem.move_cost * moves(layout)
        if any(layout.burst):
            bound -= math.fsum(instance.problem.nodes[node].cost for node in layout.used.nonzero()[0])
    return cost if math.isclose(bound, cost, rel_tol=1e-12) else min(max(bound, 0.0), cost)


def _services(layout: Layout, unscreened: Instance, *, proven: bool) -> tuple[ServicePlan, ...]:
    instance = layout.instance
    explainer = Explainer(layout) if REFUSED in layout.choices else None
    plans = []
    for service, choice in zip(instance.services, layout.choices, strict=True):
        reason = None
        if explainer and choice == REFUSED:
            reason = explainer.reason(unscreened.services[service.index])
            if service.admissible and not proven:
                reason += f"; {UNPROVEN}"
        tiers = tuple(_tier(layout, active) for active in service.groups[::2])
        plans.append(ServicePlan(instance.problem.services[service.index].name, not reason, tiers, reason))
    return tuple(plans)


def _tier(layout: Layout, active: IndexedGroup) -> TierPlan:
    problem = layout.instance.problem

    def names(group: int) -> tuple[str, ...]:
        placed = sorted(layout.placed[group].items())
        return tuple(problem.nodes[node].name for node, count in placed for _ in range(count))

    burst = {problem.peers[peer].name: count for peer, count in sorted(layout.burst[active.index].items())}
    return TierPlan(active.tier.name, names(active.index), names(active.sibling), burst)
