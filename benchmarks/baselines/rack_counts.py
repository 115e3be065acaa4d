"""The count-per-rack model of Santos, Zhu and Crowder, in whole numbers and solved by CP-SAT.

It is exact for one service on servers that take one replica each, and shares no code with the search.
"""

from collections import defaultdict
from dataclasses import dataclass

from ortools.sat.python import cp_model

from tierwise_optimizer.plan import TierPlan
from tierwise_optimizer.problem import Group, Problem

_UNIT = 10**6
# With fewer, CP-SAT leaves out its neighbourhood searches.
_WORKERS = 8


@dataclass(frozen=True)
class RackPlan:
    """`tiers` is None if no plan was found. If `is_proven`, there is then none, and else none is better."""

    tiers: tuple[TierPlan, ...] | None
    is_proven: bool


class RackCounts:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._model, (service,) = problem, cp_model.CpModel(), problem.services
        names = [tier.name for tier in service.tiers]
        self._sizes = dict(zip(names, service.patterns[0].active, strict=True))
        # The free servers of a rack that suit the same tiers are counted together.
        self._pools: dict[tuple[tuple[str, ...], tuple[str, ...]], list[str]] = defaultdict(list)
        for node in problem.nodes:
            suited = tuple(t.name for t in service.tiers if node.name in (t.active.eligible or ()))
            if all(node.room.values()):
                self._pools[tuple(level.domains[node.name] for level in problem.levels), suited].append(
                    node.name
                )
        self._taken = {
            (pool, tier): self._model.new_int_var(0, min(len(nodes), self._sizes[tier]), "")
            for pool, nodes in self._pools.items()
            for tier in pool[1]
        }
        for pool, nodes in self._pools.items():
            self._model.add(sum(self._taken[pool, tier] for tier in pool[1]) <= len(nodes))
        self._model.maximize(sum(self._level(depth) for depth in range(len(problem.levels))))

    def solve(self, limit_s: float) -> RackPlan:
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds, solver.parameters.num_workers = limit_s, _WORKERS
        status = solver.solve(self._model)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return RackPlan(None, status == cp_model.INFEASIBLE)
        free = {pool: iter(nodes) for pool, nodes in self._pools.items()}
        picked: dict[str, list[str]] = defaultdict(list)
        for (pool, tier), count in self._taken.items():
            picked[tier] += [next(free[pool]) for _ in range(solver.value(count))]
        return RackPlan(
            tuple(TierPlan(tier, tuple(picked[tier])) for tier in self._sizes), status == cp_model.OPTIMAL
        )

    def _level(self, depth: int) -> cp_model.LinearExprT:
        """Limit the level's uplinks, and return the traffic that stays under its switches."""
        model, kept, everywhere = self._model, [], defaultdict(list)
        for switch in sorted({path[: depth + 1] for path, _ in self._pools}):
            counts = {}
            for tier, size in self._sizes.items():
                below = [
                    n for (pool, t), n in self._taken.items() if t == tier and pool[0][: depth + 1] == switch
                ]
                counts[tier] = model.new_int_var(0, size, "")
                model.add(counts[tier] == sum(below))
                everywhere[tier].append(counts[tier])
            kept.append(self._switch(counts, self._problem.levels[depth].uplink))
        for tier, size in self._sizes.items():
            model.add(sum(everywhere[tier]) == size)
        return sum(kept)

    def _switch(self, counts: dict[str, cp_model.IntVar], uplink: float) -> cp_model.LinearExprT:
        def size(end: Group | None) -> int:
            return self._sizes[end.tier] if end else 1

        inner, sent, received, pairs = [], [], [], {}
        for flow in self._problem.flows:
            source, target = flow.source, flow.target
            share = round(flow.bandwidth / (size(source) * size(target) * _UNIT))
            sent += [share * size(target) * counts[source.tier]] if source else []
            received += [share * size(source) * counts[target.tier]] if target else []
            if source and target:
                if (key := frozenset((source, target))) not in pairs:
                    pairs[key] = self._model.new_int_var(0, size(source) * size(target), "")
                    self._model.add_multiplication_equality(
                        pairs[key], [counts[source.tier], counts[target.tier]]
                    )
                inner.append(share * pairs[key])
        for load in (sent, received):
            self._model.add(sum(load) - sum(inner) <= int(uplink / _UNIT))
        return sum(inner)
