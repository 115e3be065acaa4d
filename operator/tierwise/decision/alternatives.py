"""What stands between one more replica of a group and each node and peer, in a finished plan."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from tierwise.decision.settlement import weighted_cost
from tierwise_optimizer.checker import burst_price
from tierwise_optimizer.plan import Plan
from tierwise_optimizer.problem import (
    Apart,
    Domains,
    Group,
    Near,
    Node,
    Peer,
    Problem,
    Role,
    Rule,
    Spread,
    Tier,
    Together,
)


@dataclass(frozen=True)
class Alternative:
    """A node or peer that is ruled out by an `obstacle`, or else would add `cost` to the weighted costs."""

    place: str
    obstacle: str | None
    cost: float = 0.0


class Alternatives:
    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem = problem
        self._tiers: dict[Group, Tier] = {}
        self._nodes: dict[Group, Counter[str]] = {}
        self._bursts: dict[Group, Mapping[str, int]] = {}
        self.hosted: dict[str, Counter[Group]] = defaultdict(Counter)
        for service, planned in zip(problem.services, plan.services, strict=True):
            for tier, where in zip(service.tiers, planned.tiers, strict=True):
                for role in Role:
                    group = Group(service.name, tier.name, role)
                    self._tiers[group], self._nodes[group] = tier, Counter(where.nodes(role))
                    self._bursts[group] = where.burst if role is Role.ACTIVE else {}
                    for node in where.nodes(role):
                        self.hosted[node][group] += 1

    def nodes(self, group: Group, excluded: Mapping[str, str]) -> list[Alternative]:
        """`excluded` gives the cause for each node that is not eligible."""
        barred = [found for rule in self._problem.rules if (found := self._barred(rule, group))]
        quota = next(self._full_quotas(group), None)

        def alternative(node: Node) -> Alternative:
            by_rule = (why for nodes, why in barred if node.name in nodes)
            obstacle = excluded.get(node.name) or self._limit(group, node) or next(by_rule, None) or quota
            cost = 0.0 if self.hosted[node.name] else weighted_cost(node, self._problem.weights)
            return Alternative(node.name, obstacle, cost)

        return [alternative(node) for node in self._problem.nodes]

    def peers(self, group: Group, excluded: Mapping[str, str], slack_s: float) -> list[Alternative]:
        found = []
        for peer in self._problem.peers if group.role is Role.ACTIVE else ():
            price = burst_price(peer, self._tiers[group].active.demand)
            obstacle = excluded.get(peer.name) or self._peer_obstacle(group, peer, price, slack_s)
            found.append(
                Alternative(peer.name, obstacle, 0.0 if obstacle else price * self._problem.weights.cost)
            )
        return found

    def _limit(self, group: Group, node: Node) -> str | None:
        problem, tier = self._problem, self._tiers[group]
        hosted = self.hosted[node.name] + Counter([group])
        if sum(count for each, count in hosted.items() if each[:2] == group[:2]) > tier.max_per_node:
            return f"at maxPerNode {tier.max_per_node}"
        load, pool = Counter[str](), Counter[str]()
        for each, count in hosted.items():
            demand = self._tiers[each].replicas(each.role).demand
            load.update({resource: amount * count for resource, amount in demand.items()})
            pool |= Counter(self._tiers[each].promotion if each.role is Role.PASSIVE else {})
        if short := sorted(name for name, amount in (load + pool).items() if amount > node.room.get(name, 0)):
            return f"short of {' and '.join(short)}"
        if len({each.service for each in hosted}) > (problem.max_services_per_node or math.inf):
            return f"at maxServicesPerNode {problem.max_services_per_node}"
        passive = sum(count for each, count in hosted.items() if each.role is Role.PASSIVE)
        if group.role is Role.PASSIVE and passive > problem.max_passive_per_node:
            return f"at maxPassivePerNode {problem.max_passive_per_node}"
        return None

    def _full_quotas(self, group: Group) -> Iterator[str]:
        for quota in self._problem.quotas:
            for resource, amount in quota.usage.get(group, {}).items():
                used = sum(
                    usage.get(resource, 0) * self._nodes[g].total() for g, usage in quota.usage.items()
                )
                if used + amount > quota.room.get(resource, math.inf):
                    yield f"beyond quota {quota.name} in {resource}"

    def _barred(self, rule: Rule, group: Group) -> tuple[set[str], str] | None:
        match rule:
            case Apart() if group in (rule.first, rule.second):
                other = rule.second if group == rule.first else rule.first
                nodes = self._within(rule.domains, set(self._domains(rule.domains, other)))
                return nodes, f"not apart from {_name(other, group)}"
            case Together() if group in rule.groups:
                used = set(self._domains(rule.domains, *rule.groups))
                is_placed = used or any(self._bursts[each] for each in rule.groups)
                tiers = ", ".join(sorted({each.tier for each in rule.groups}))
                return (
                    (self._outside(rule.domains, used), f"not together with {tiers}") if is_placed else None
                )
            case Near() if group == rule.subject:
                anchored = rule.anchored.union(self._domains(rule.domains, *rule.anchors))
                may_found = not anchored and group in rule.anchors
                return (
                    None if may_found else (self._outside(rule.domains, anchored), "outside its pod affinity")
                )
            case Spread() if group == rule.subject:
                counts = Counter(rule.others) + self._domains(rule.domains, *rule.counted)
                domains = set(rule.domains.values())
                least = (
                    min(counts[each] for each in domains) if len(domains) >= max(rule.min_domains, 1) else 0
                )
                even = {each for each in domains if counts[each] < least + rule.max_skew}
                return self._outside(rule.domains, even), "beyond its topology spread"
        return None

    def _peer_obstacle(self, group: Group, peer: Peer, price: float, slack_s: float) -> str | None:
        tier = self._tiers[group]
        outpost = tier.outposts.get(peer.name)
        if not tier.may_burst:
            return "the tier may not burst"
        if price == math.inf:
            return "it has no instance type that holds a replica"
        for resource, limit in peer.limit.items():
            taken = sum(
                self._tiers[g].active.demand.get(resource, 0) * n.get(peer.name, 0)
                for g, n in self._bursts.items()
            )
            if tier.active.demand.get(resource) and taken + tier.active.demand[resource] > limit:
                return f"it is at its limit in {resource}"
        if peer.nodes is not None and not any(
            all(amount <= room.get(resource, 0) for resource, amount in tier.active.demand.items())
            for name, room in peer.nodes.items()
            if outpost is None or outpost.slots is None or outpost.slots.get(name)
        ):
            return "none of its nodes has room"
        if outpost and outpost.detour > slack_s:
            return "its round trip is longer than the target can spare"
        return next(self._rules_against(group, peer.name), None)

    def _rules_against(self, group: Group, peer: str) -> Iterator[str]:
        for rule in self._problem.rules:
            if isinstance(rule, Apart) and rule.on_peers and group in (rule.first, rule.second):
                other = rule.second if group == rule.first else rule.first
                if peer in self._bursts[other]:
                    yield f"it is not apart from {_name(other, group)}"
            elif (
                isinstance(rule, Together)
                and group in rule.groups
                and any(self._nodes[each] or self._bursts[each].keys() - {peer} for each in rule.groups)
            ):
                yield "a Together rule keeps the tier elsewhere"

    def _domains(self, domains: Domains, *groups: Group) -> Counter[str]:
        return Counter(
            domains[node] for each in groups for node in self._nodes[each].elements() if node in domains
        )

    def _within(self, domains: Domains, wanted: set[str] | frozenset[str]) -> set[str]:
        return {node for node, domain in domains.items() if domain in wanted}

    def _outside(self, domains: Domains, wanted: set[str] | frozenset[str]) -> set[str]:
        return {node.name for node in self._problem.nodes} - self._within(domains, wanted)


def _name(other: Group, own: Group) -> str:
    if other[:2] == own[:2]:
        return "its other replicas"
    return other.tier if other.service == own.service else f"{other.tier} of {other.service}"
