"""Plans judged pair by pair, and every plan of a `tree_problem`. It uses neither search nor checker."""

from collections import Counter, defaultdict
from itertools import combinations, combinations_with_replacement, product

import numpy as np

from tierwise_optimizer.plan import Link
from tierwise_optimizer.problem import Apart, Group, Role


class Plans:
    """Those that admit exactly these services. Each array has an axis for each tier's ways to be placed."""

    def __init__(self, problem, admitted):
        self._problem, self._names = problem, [node.name for node in problem.nodes]
        tiers = {
            Group(service.name, tier.name, Role.ACTIVE): (tier, count * (service.name in admitted))
            for service in problem.services
            for tier, count in zip(service.tiers, service.patterns[0].active, strict=True)
        }
        self._sizes = {None: 1} | {group: count for group, (_, count) in tiers.items()}
        self._on = {None: {None: 1}}  # by group and node, the replicas in each plan
        for axis, (group, (tier, count)) in enumerate(tiers.items()):
            shape = [-1 if other == axis else 1 for other in range(len(tiers))]
            ways = self._ways(tier, count)
            self._on[group] = {n: np.array([way[n] for way in ways]).reshape(shape) for n in self._names}
        self.fits, self.cost = True, 0.0
        for node in problem.nodes:
            load = sum(tier.active.demand["cpu"] * self._on[g][node.name] for g, (tier, _) in tiers.items())
            self.fits, self.cost = self.fits & (load <= node.room["cpu"]), self.cost + node.cost * (load > 0)
        for rule in problem.rules:
            self.fits = self.fits & (self._apart(rule) if isinstance(rule, Apart) else self._spread(rule))
        self.hops, self.loads = np.zeros(self.cost.shape), defaultdict(float)
        for flow in problem.flows:
            self._carry(flow)

    def excess(self, problem):
        """Over the limits of a problem that differs in nothing else."""
        limits = _limits(problem)
        over = (np.maximum(load - limits[link.level or link.path], 0) for link, load in self.loads.items())
        return sum(over, np.zeros(self.cost.shape)).round(2)

    def best(self, problem):
        """The least cost and then hop traffic within that problem's limits, or None."""
        valid = self.fits & (self.excess(problem) == 0)
        if not valid.any():
            return None
        cost = self.cost[valid].min()
        return cost, self.hops[valid & (self.cost < cost + 1e-9)].min()

    def _ways(self, tier, count):
        nodes = [n for n in self._names if tier.active.eligible is None or n in tier.active.eligible]
        ways = map(Counter, combinations_with_replacement(nodes, count))
        return [way for way in ways if max(way.values(), default=0) <= tier.max_per_node]

    def _in(self, group, domains, domain):
        return sum(self._on[group][node] for node in self._names if domains.get(node) == domain)

    def _apart(self, rule):
        holds = True
        for domain in set(rule.domains.values()):
            first, second = (self._in(group, rule.domains, domain) for group in (rule.first, rule.second))
            holds = holds & (first * (second - (rule.first == rule.second)) == 0)
        return holds

    def _spread(self, rule):
        counts = [self._in(rule.subject, rule.domains, domain) for domain in set(rule.domains.values())]
        skew = np.max(counts, axis=0) - np.min(counts, axis=0)
        return (skew <= rule.max_skew) & (sum(counts) == self._sizes[rule.subject])

    def _carry(self, flow):
        problem, pairs = self._problem, self._sizes[flow.source] * self._sizes[flow.target]
        hops, price, loads = 0.0, 0.0, defaultdict(float)
        for source, sources in self._on[flow.source].items() if pairs else ():
            for target, targets in self._on[flow.target].items():
                bits = flow.bandwidth / pairs * sources * targets
                prices = [*(level.price for level in problem.levels), 0]
                for left, entered, rate in zip(
                    *(_chain(problem, n) for n in (source, target)), prices, strict=True
                ):
                    if left != entered and source and target:
                        hops, price = hops + 2 * bits, price + rate * bits
                    for place, outgoing in ((left, True), (entered, False)):
                        if left != entered and isinstance(place, tuple):
                            loads[Link(*place, outgoing)] = loads[Link(*place, outgoing)] + bits
        self.hops, self.cost = self.hops + hops, self.cost + (price + problem.weights.traffic * hops) / 1e9
        for link, load in loads.items():
            self.loads[link] = self.loads[link] + load


def _limits(problem):
    uplinks = {level.name: level.uplink for level in problem.levels}
    return uplinks | {(node.name,): node.bandwidth for node in problem.nodes}


def _chain(problem, node):
    """The node's place at each level from the top, then itself. A place with no link is a name."""
    if node is None:
        return [None] * (len(problem.levels) + 1)
    labels = [level.domains.get(node) for level in problem.levels]
    paths = [(level.name, tuple(labels[: at + 1])) for at, level in enumerate(problem.levels)]
    return [*(node if None in path else (name, path) for name, path in paths), (None, (node,))]


def broken_links(problem, plan):
    """Of any plan of any problem, also one with replicas that run or burst."""
    replicas = {None: [(None, False)]}  # by group, each one's node and whether it is new
    for service, planned in zip(problem.services, plan.services, strict=True):
        for tier, where in zip(service.tiers, planned.tiers, strict=True):
            running = Counter(tier.active.running) + Counter({p: o.running for p, o in tier.outposts.items()})
            running = running if problem.keep_running or not planned.admitted else Counter()
            replicas[Group(service.name, tier.name, Role.ACTIVE)] = [
                (None if place in where.burst else place, number >= running[place])
                for place, count in (Counter(where.active) + Counter(where.burst)).items()
                for number in range(count)
            ]
    loads, bound, limits = Counter(), set(), _limits(problem)
    for flow in problem.flows:
        pairs = list(product(replicas[flow.source], replicas[flow.target]))
        for (source, is_new), (target, is_other_new) in pairs:
            for left, entered in zip(_chain(problem, source), _chain(problem, target), strict=True):
                ways = ((left, True), (entered, False)) if left != entered else ()
                for link in (Link(*place, outgoing) for place, outgoing in ways if isinstance(place, tuple)):
                    loads[link] += flow.bandwidth / len(pairs)
                    bound |= {link} if is_new or is_other_new else set()
    return {link for link in bound if loads[link] > limits[link.level or link.path] + 1}


def every_plan(problem):
    """By the set of services that are admitted."""
    names = [service.name for service in problem.services]
    subsets = (some for size in range(len(names) + 1) for some in combinations(names, size))
    return {frozenset(some): Plans(problem, some) for some in subsets}


def optimum(problem, plans):
    """The most services that can be admitted, with the least cost and hop traffic of each way to do so."""
    found = {admitted: best for admitted, some in plans.items() if (best := some.best(problem))}
    most = max(map(len, found))
    cheapest = min(cost for admitted, (cost, _) in found.items() if len(admitted) == most)
    return {a: best for a, best in found.items() if len(a) == most and best[0] < cheapest + 1e-9}
