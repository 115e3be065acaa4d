"""The direct model of Paper III, over any scope: a whole problem or a neighbourhood."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from tierwise_optimizer.placement.decisions import Decisions
from tierwise_optimizer.placement.formula import Effort, Number, Terms
from tierwise_optimizer.placement.goals import Goal, Score, burst_weight, choice_weight, hops_goal
from tierwise_optimizer.placement.instance import IndexedGroup, IndexedService
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.node_constraints import NodeConstraints
from tierwise_optimizer.placement.peer_constraints import add_berths, add_limit, add_service_limits
from tierwise_optimizer.placement.quota_constraints import add_quota
from tierwise_optimizer.placement.rule_constraints import add_rule, unevenness_of
from tierwise_optimizer.placement.scope import Scope
from tierwise_optimizer.placement.traffic_constraints import TrafficConstraints

# In `improve`, a node's worth of load weighs this, and the goal's dearest term twenty times as much.
_LOAD_WEIGHT = 1000
_GOAL_WEIGHT = 20_000


class DirectModel:
    """Its solutions are the valid layouts that are no worse than `layout` in any goal up to `goal`.

    With no goal they may break the links' limits, and the objective is by how much in all.
    """

    def __init__(self, layout: Layout, score: Score, scope: Scope, goal: Goal | None) -> None:
        self._layout, self._score, self._instance = layout, score, layout.instance
        self._decisions = Decisions(layout, scope)
        self._formula = self._decisions.formula
        self._used = {}
        for node in scope.nodes:
            constraints = NodeConstraints(self._decisions, node)
            constraints.add()
            self._used[node] = constraints.used
        for nodes in scope.alike:
            for first, second in pairwise(nodes):
                self._formula.at_most([(self._used[second], 1), (self._used[first], -1)], 0)
        self._rules = self._instance.rules_of(*scope.groups)
        for rule in self._rules:
            add_rule(self._decisions, rule)
        for peer in range(len(self._instance.peer_limits)):
            add_limit(self._decisions, peer)
        packed = [add_berths(self._decisions, peer, scope.berths) for peer in self._instance.peer_nodes]
        self._has_all_berths = all(packed)
        for service in sorted({*scope.options, *(group.service for group in scope.groups)}):
            add_service_limits(self._decisions, self._instance.services[service])
        self._limit_quotas(scope)
        self._traffic = (
            TrafficConstraints(self._decisions, network) if (network := self._instance.network) else None
        )
        if goal is None:
            self._objective = self._traffic.excess() if self._traffic else []
            return
        if self._traffic:
            self._traffic.limit_links()
        for held in map(Goal, range(goal + 1)):
            self._objective = self._value(held)
            self._formula.at_most(self._objective, score[held])

    def admit(self, service: IndexedService) -> None:
        flags = self._decisions.choices(service.index).items()
        self._formula.at_least([(flag, 1) for choice, flag in flags if service.admits(choice)], 1)

    def prove(self, floor: int, effort: Effort) -> tuple[Layout, int] | None:
        """The best layout found, and a floor under the goal in this scope. It stops on reaching `floor`."""
        self._formula.at_least(self._objective, floor)
        outcome = self._formula.minimise(self._objective, effort, proving=True)
        if outcome is None:
            return None
        return self._decisions.read(outcome), outcome.floor if self._has_all_berths else floor

    def improve(self, effort: Effort) -> Layout | None:
        """Lower the goal, or failing that shift load to the fuller nodes, so that a later step can."""
        instance, shifting = self._instance, []
        for node, hosted in self._decisions.hosted.items():
            room = float(instance.worth @ instance.room[:, node]) + 1e-9
            emptiness = max(0.0, float(instance.worth @ self._layout.free[:, node]) / room)
            for group, count in hosted.items():
                share = min(instance.sizes[group] / room, 1)
                shifting.append((count, round(_LOAD_WEIGHT * share * (0.1 + emptiness))))
        outcome = self._formula.minimise([*self._rounded_objective(), *shifting], effort, proving=False)
        return self._decisions.read(outcome) if outcome else None

    def _rounded_objective(self) -> Terms:
        """Exact weights could overflow beside a second objective, and the goal's constraint is exact."""
        varying = [(number, weight) for number, weight in self._objective if not isinstance(number, int)]
        # Scale by what is being paid, or one very dear idle node would round every other cost away.
        heaviest = max((abs(weight) for number, weight in varying if self._formula.hint(number)), default=1)
        return [
            (number, -(-min(weight, 2 * heaviest) * _GOAL_WEIGHT // heaviest)) for number, weight in varying
        ]

    def _limit_quotas(self, scope: Scope) -> None:
        def local(group: IndexedGroup) -> Terms:
            return [(count, 1) for count in self._decisions.of(group.index).values()]

        for quota in self._instance.quotas_of(*scope.groups):
            load = [
                (count, quota.usage[group.index])
                for group in scope.groups
                if group.index in quota.usage
                for count, _ in local(group)
            ]
            load.append((1, quota.room - self._layout.quota_room[quota] - self._formula.hinted(load)))
            add_quota(self._formula, self._instance, quota, load, local, self._decisions.refused)

    def _value(self, goal: Goal) -> Terms:
        instance, decisions = self._instance, self._decisions
        terms: list[tuple[Number, int]] = [
            (flag, choice_weight(instance, goal, instance.services[service], choice))
            for service, flags in decisions.chosen.items()
            for choice, flag in flags.items()
        ]
        for group, burst in decisions.burst.items():
            terms += [(n, burst_weight(instance, goal, instance.groups[group], p)) for p, n in burst.items()]
        if goal is Goal.UNEVENNESS:
            for rule in self._rules:
                if spread := instance.shrinking_spreads.get(rule):
                    terms += unevenness_of(decisions, rule, spread)
        if goal is Goal.COST:
            terms += [(used, int(instance.cost_units[node])) for node, used in self._used.items()]
            if instance.move_units:
                terms += [(number, times * instance.move_units) for number, times in self._moves()]
        if goal is Goal.CHURN:
            terms += [
                (number, times * instance.churn_weight) for number, times in self._started_and_stopped()
            ]
        if goal is Goal.ECO:
            terms += [(used, int(instance.eco_debits[node])) for node, used in self._used.items()]
        terms = [term for term in (*terms, *self._traffic_value(goal)) if term[1]]
        # What is out of scope adds a constant, which the current score gives away.
        return [*terms, (1, self._score[goal] - self._formula.hinted(terms))]

    def _traffic_value(self, goal: Goal) -> Terms:
        if self._traffic and goal is Goal.COST:
            return self._traffic.cost()
        return self._traffic.hops() if self._traffic and goal is hops_goal(self._instance) else []

    def _moves(self) -> Terms:
        terms: list[tuple[Number, int]] = [(kept, -1) for kept in self._kept]
        for index, flags in self._decisions.chosen.items():
            service = self._instance.services[index]
            for choice, flag in flags.items():
                terms.append((flag, int(np.minimum(service.counts(choice), service.running_counts).sum())))
        return terms

    def _started_and_stopped(self) -> Terms:
        terms = [(kept, -2) for kept in self._kept]
        for group, placed in self._decisions.placed.items():
            terms += [(count, 1) for count in (*placed.values(), *self._decisions.burst[group].values())]
            for peer, running in self._instance.groups[group].away.items():
                terms.append((self._staying(self._decisions.burst[group][peer], running), -2))
        return terms

    @cached_property
    def _kept(self) -> list[Number]:
        """For each group and node in scope, at most the running replicas that stay there."""
        return [
            self._staying(placed.get(node, 0), running)
            for group, placed in self._decisions.placed.items()
            for node, running in self._instance.groups[group].running.items()
        ]

    def _staying(self, count: Number, running: int) -> Number:
        formula = self._formula
        least, most = formula.range(count)
        kept = formula.number(min(least, running), min(most, running), min(formula.hint(count), running))
        formula.at_most([(kept, 1), (count, -1)], 0)
        return kept
