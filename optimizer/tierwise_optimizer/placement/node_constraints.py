"""What one node can hold, in the direct model: (4.5) to (4.9) of Paper III."""

from collections.abc import Iterable

from tierwise_optimizer.placement.decisions import Decisions
from tierwise_optimizer.placement.formula import Flag, Terms
from tierwise_optimizer.placement.instance import IndexedGroup


class NodeConstraints:
    """Each limit is given the load that staying replicas alone could put on it, `at_rest`."""

    def __init__(self, decisions: Decisions, node: int) -> None:
        self._decisions, self._formula, self._node = decisions, decisions.formula, node
        self._problem, groups = decisions.instance.problem, decisions.instance.groups
        self._counts = {groups[group]: count for group, count in decisions.hosted[node].items()}
        self._present = {group: self._formula.above(count, 0) for group, count in self._counts.items()}
        self._at_rest = {
            g: g.running[node] for g in self._counts if node in g.running and decisions.may_stay(g)
        }
        self.used = self._formula.any_of(self._present.values())

    def add(self) -> None:
        if all(isinstance(count, int) for count in self._counts.values()) and not self._at_rest:
            return
        for resource in sorted({resource for group in self._counts for resource in group.resources}):
            self._limit_resource(resource)
        passive = [group for group in self._counts if group.passive]
        self._limit_replicas(passive, self._problem.max_passive_per_node, self.used)
        services: dict[int, dict[int, list[IndexedGroup]]] = {}
        for group in self._counts:
            services.setdefault(group.service, {}).setdefault(group.index // 2, []).append(group)
        limit = self._problem.max_services_per_node
        tenants = []
        for tiers in services.values():
            tenant = self.used
            if limit is not None and len(services) > limit:
                tenant = self._formula.any_of(self._present[g] for roles in tiers.values() for g in roles)
                tenants.append((tenant, 1))
            for roles in tiers.values():
                self._limit_replicas(roles, roles[0].tier.max_per_node, tenant)
        if tenants and limit is not None:
            self._limit(tenants, limit, len({g.service for g in self._at_rest}), self._counts, self.used)

    def _limit_replicas(self, groups: list[IndexedGroup], limit: int, switch: Flag) -> None:
        at_rest = sum(self._at_rest.get(group, 0) for group in groups)
        self._limit([(self._counts[group], 1) for group in groups], limit, at_rest, groups, switch)

    def _limit_resource(self, resource: int) -> None:
        formula = self._formula
        steps = {group: step for group in self._counts if (step := int(group.promotion[resource]))}
        load = [(count, int(group.demand[resource])) for group, count in self._counts.items()]
        room = int(self._decisions.instance.room[resource, self._node])
        if formula.most(load) + max(steps.values(), default=0) <= room:
            return
        if steps:
            least = max(step * formula.range(self._present[group])[0] for group, step in steps.items())
            hint = max(step * formula.hint(self._present[group]) for group, step in steps.items())
            pool = formula.number(least, max(steps.values()), hint)
            for group, step in steps.items():
                formula.at_most([(self._present[group], step), (pool, -1)], 0)
            # Redundant, but without it the linear relaxation shares passive replicas out and sees no pool.
            sharers = max(self._problem.max_passive_per_node, sum(self._at_rest.get(g, 0) for g in steps))
            if sharers < len(steps):
                formula.at_most(
                    [*((self._present[g], step) for g, step in steps.items()), (pool, -sharers)], 0
                )
            load.append((pool, 1))
        at_rest = sum(int(group.demand[resource]) * count for group, count in self._at_rest.items())
        at_rest += max((steps.get(group, 0) for group in self._at_rest), default=0)
        self._limit(load, room, at_rest, self._counts, self.used)

    def _limit(
        self, load: Terms, limit: int, at_rest: int, bound: Iterable[IndexedGroup], switch: Flag
    ) -> None:
        """The limit holds if a `bound` group has a new replica here. Without `switch` there is no load."""
        formula = self._formula
        if formula.most(load) <= limit:
            return
        formula.at_most([*load, (switch, -max(limit, at_rest))], 0)
        if at_rest > limit:
            new = (self._decisions.has_new(group, self._node, self._counts[group]) for group in bound)
            formula.at_most(load, limit, when=formula.any_of(new))
