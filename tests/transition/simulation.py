"""A cluster in which replicas start and stop one at a time. It shares nothing with the planner or checker."""

import random
from collections import Counter
from dataclasses import replace

from tests.placement.admission_problems import widened
from tests.placement.random_problems import medium_problem, tiny_problem, with_quotas
from tierwise_optimizer.problem import (
    Apart,
    Group,
    Near,
    Node,
    Problem,
    Replicas,
    Role,
    Service,
    Span,
    Spread,
    Tier,
    Together,
)
from tierwise_optimizer.transition.running import Move, with_running


class Simulation:
    """A state is a sorted tuple of pods, each a group with its node."""

    def __init__(self, problem):
        self.problem, self.nodes = problem, {node.name: node for node in problem.nodes}
        self.tiers = {
            Group(service.name, tier.name, role): tier
            for service in problem.services
            for tier in service.tiers
            for role in Role
        }
        self.start = tuple(
            sorted((group, node) for group in self.tiers for node in self._replicas(group).running)
        )

    def cost(self, pods):
        used, weights = (
            (self.nodes[name] for name in sorted({node for _, node in pods})),
            self.problem.weights,
        )
        return sum(max(0, node.cost - weights.eco * node.eco / weights.cost) for node in used)

    def crowding(self, pods):
        counts = Counter((group._replace(role=Role.ACTIVE), node) for group, node in pods)
        return sum(max(0, count - self.tiers[group].max_per_node) for (group, _), count in counts.items())

    def places(self, pods):
        return {group: Counter(node for each, node in pods if each == group) for group in self.tiers}

    def problem_at(self, pods):
        places = self.places(pods)
        return replace(
            self.problem, services=tuple(with_running(each, places) for each in self.problem.services)
        )

    def every_move(self, pods):
        return [
            Move(group, node, goal)
            for group, node in sorted(set(pods))
            for goal in self.nodes
            if goal != node
        ]

    def faults(self, pods, move):
        return [*self._node_faults(pods, move), *self._rule_faults(pods, move)]

    def is_tied(self, group):
        near = (rule for rule in self.problem.rules if isinstance(rule, Near))
        return any(group == rule.subject or group in rule.anchors for rule in near)

    def least_value(self, movable, min_gain):
        """Over all sequences of safe moves, of the cost with `min_gain` for each move."""
        fixed = Counter(self.start) - Counter(movable)
        seen, level, best, moves = {self.start}, {self.start}, self.cost(self.start), 0
        while level:
            best = min(best, min(map(self.cost, level)) + moves * min_gain)
            level = {
                reached
                for pods in level
                for move in self.every_move(Counter(pods) - fixed)
                if (reached := after(pods, move)) not in seen
                and not (self.is_tied(move.group) or self.faults(pods, move))
            }
            seen |= level
            moves += 1
        return best

    def _replicas(self, group):
        return self.tiers[group].replicas(group.role)

    def _node_faults(self, pods, move):
        group, problem = move.group, self.problem
        there = [each for each, node in pods if node == move.goal] + [group]
        passive = [each for each in there if each.role is Role.PASSIVE]
        for resource in ("cpu", "memory", "pods", "gpu"):
            load = sum(self._replicas(each).demand.get(resource, 0) for each in there)
            pool = max((self.tiers[each].promotion.get(resource, 0) for each in passive), default=0)
            if load + pool > self.nodes[move.goal].room.get(resource, 0):
                yield resource
        if sum(each[:2] == group[:2] for each in there) > self.tiers[group].max_per_node:
            yield "replicas per node"
        if group.role is Role.PASSIVE and len(passive) > problem.max_passive_per_node:
            yield "passive replicas"
        if len({each.service for each in there}) > (problem.max_services_per_node or len(there)):
            yield "services"
        if (eligible := self._replicas(group).eligible) is not None and move.goal not in eligible:
            yield "eligibility"
        for quota in problem.quotas:
            for resource, room in quota.room.items():
                taken = [quota.usage.get(each, {}).get(resource, 0) for each, _ in (*pods, move[:2])]
                if taken[-1] and sum(taken) > room:
                    yield "quota"

    def _rule_faults(self, pods, move):
        group = move.group
        for rule in self.problem.rules:
            domain = rule.domains.get(move.goal)
            if isinstance(rule, Apart) and domain:
                beside = {each for each, node in pods if rule.domains.get(node) == domain}
                if any({group, each} == {rule.first, rule.second} for each in beside):
                    yield "anti-affinity"
            if isinstance(rule, Spread) and rule.subject == group:
                ended = after(pods, move)
                if _is_skewed(rule, (*pods, (group, move.goal)), move.goal):
                    yield "spread at the start"
                if any(_is_skewed(rule, ended, node) for each, node in ended if each == group):
                    yield "spread at the end"
            if (
                isinstance(rule, Together)
                and group in rule.groups
                and domain not in _domains(rule, pods, rule.groups)
            ):
                yield "together"
            if isinstance(rule, Span) and rule.subject == group:
                outposts = self.tiers[group].outposts.values() if group.role is Role.ACTIVE else ()
                peers = sum(outpost.running > 0 for outpost in outposts)
                now, then = (len(_domains(rule, each, [group])) + peers for each in (pods, after(pods, move)))
                if then < now and then < rule.least:
                    yield "span"


def after(pods, move):
    rest = list(pods)
    rest.remove((move.group, move.source))
    return tuple(sorted([*rest, (move.group, move.goal)]))


def _domains(rule, pods, groups):
    return {rule.domains[node] for group, node in pods if group in groups and node in rule.domains}


def _is_skewed(rule, pods, node):
    counts = {
        domain: rule.others.get(domain, 0)
        + sum(group in rule.counted and rule.domains.get(each) == domain for group, each in pods)
        for domain in set(rule.domains.values())
    }
    least = min(counts.values()) if len(counts) >= rule.min_domains else 0
    return node not in rule.domains or counts[rule.domains[node]] - least > rule.max_skew


def awkward_case(seed):
    """With every kind of rule and limit, which the running replicas may already break."""
    problem = tiny_problem(seed) if seed % 3 == 0 else medium_problem(seed)
    problem = widened(problem, seed) if seed % 1000 >= 40 else problem
    simulation = Simulation(with_quotas(problem, seed) if seed % 5 == 0 else problem)
    return simulation if simulation.start else awkward_case(seed + 1000)


def orderly_case(seed):
    """Up to six replicas that were started by the rules, on four nodes."""
    chance = random.Random(seed)
    nodes = tuple(
        Node(f"n{n}", {"cpu": chance.randint(5, 10)}, chance.choice([1, 1, 2, 3])) for n in range(4)
    )

    def tier():
        cpu = chance.randint(1, 5)
        return Tier(
            "t", Replicas({"cpu": cpu}), Replicas({"cpu": 1}), {"cpu": cpu - 1}, chance.choice([1, 2])
        )

    services = tuple(Service(name, (tier(),), ()) for name in "abcd")
    groups = [Group(service.name, "t", role) for service in services for role in (*Role, Role.ACTIVE)]
    zones = {node.name: chance.choice("xyz") for node in nodes}
    first, second = chance.choices(groups, k=2)
    rules = chance.choice(
        [(), (), (Apart(first, second, zones),), (Spread(first, frozenset([first]), zones, 1),)]
    )
    empty, pods = Simulation(Problem(nodes, services, rules=rules)), []
    for group, node in ((chance.choice(groups), chance.choice(nodes).name) for _ in range(12)):
        if len(pods) < 6 and not empty.faults([*pods, (group, "outside")], Move(group, "outside", node)):
            pods.append((group, node))
    return Simulation(empty.problem_at(pods))
