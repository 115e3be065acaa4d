"""Where a plan has each group's replicas, and which of them are new."""

from collections import Counter
from dataclasses import dataclass

from tierwise_optimizer.plan import Plan, ServicePlan, TierPlan
from tierwise_optimizer.problem import Group, Outpost, Pattern, Problem, Role, Service, Terms, Tier


@dataclass(frozen=True)
class Placed:
    """One group's replicas by node, and `away` by peer."""

    group: Group
    tier: Tier
    where: TierPlan
    is_admitted: bool
    everywhere: Counter[str]
    new: Counter[str]
    away: Counter[str]
    running_away: Counter[str]
    new_away: Counter[str]

    @property
    def running(self) -> Counter[str]:
        return Counter(self.tier.replicas(self.group.role).running)

    @property
    def count(self) -> int:
        return self.everywhere.total() + self.away.total()

    def outpost(self, peer: str) -> Outpost:
        return self.tier.outposts.get(peer, Outpost())


Layout = dict[Group, Placed]


def layout_of(problem: Problem, plan: Plan) -> Layout:
    layout, peers, nowhere = {}, {peer.name for peer in problem.peers}, Counter[str]()
    for service, planned in zip(problem.services, plan.services, strict=True):
        may_stay = problem.keep_running or not planned.admitted
        for tier, where in zip(service.tiers, planned.tiers, strict=True):
            for role in Role:
                group, nodes = Group(service.name, tier.name, role), Counter(where.nodes(role))
                new = nodes - Counter(tier.replicas(role).running) if may_stay else nodes
                away = running = new_away = nowhere
                if role is Role.ACTIVE and (where.burst or tier.outposts):
                    away = Counter(where.burst)
                    running = +Counter({p: each.running for p, each in tier.outposts.items() if p in peers})
                    new_away = away - running if may_stay else away
                layout[group] = Placed(
                    group, tier, where, planned.admitted, nodes, new, away, running, new_away
                )
    return layout


def groups_of(service: Service, layout: Layout) -> list[Placed]:
    return [layout[Group(service.name, tier.name, role)] for tier in service.tiers for role in Role]


def pattern_of(planned: ServicePlan) -> Pattern:
    return Pattern(
        tuple(len(tier.active) + sum(tier.burst.values()) for tier in planned.tiers),
        tuple(len(tier.passive) for tier in planned.tiers),
    )


def terms_of(service: Service, planned: ServicePlan) -> Terms:
    if not (service.terms and planned.admitted):
        return Terms()
    return dict(zip(service.patterns, service.terms, strict=True)).get(pattern_of(planned), Terms())


def name_of(group: Group) -> str:
    return f"{group.service}/{group.tier} ({group.role})"
