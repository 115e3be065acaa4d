"""Seeded random problems with flows."""

import math
import random
from dataclasses import replace

from tierwise_optimizer.problem import (
    Apart,
    Flow,
    Group,
    Level,
    Node,
    Pattern,
    Problem,
    Replicas,
    Role,
    Service,
    Spread,
    Tier,
    Weights,
)

MEGABIT = 1e6
_MOST_PLANS = 60_000


def tree_problem(seed):
    """Up to 12 nodes on a tree of depth `seed % 4` with no limits. Nothing runs, and each count is fixed."""
    rng = random.Random(f"tree {seed}")
    names = [f"n{number}" for number in range(rng.choice([5, 8, 10, 12, 12]))]
    costs = rng.choice([[1], [1], [0], [1, 1, 2]])
    nodes = tuple(Node(name, {"cpu": rng.choice([2, 2, 3, 4])}, rng.choice(costs)) for name in names)
    counts = [rng.randint(1, 3) for _ in range(rng.randint(2, 4))]
    while math.prod(math.comb(len(names) + count - 1, count) for count in counts) > _MOST_PLANS:
        counts[counts.index(max(counts))] -= 1

    def tier(number):
        eligible = frozenset(n for n in names if rng.random() < 0.6) if rng.random() < 0.5 else None
        replicas = Replicas({"cpu": rng.choice([1, 2, 2])}, eligible)
        return Tier(f"t{number}", replicas, Replicas({}), max_per_node=rng.choice([1, 1, 2]))

    split = rng.choice([len(counts), rng.randint(1, len(counts))])
    services = tuple(
        Service(name, tuple(map(tier, range(len(some)))), (Pattern(tuple(some), (0,) * len(some)),))
        for name, some in (("shop", counts[:split]), ("search", counts[split:]))
        if some
    )
    groups, levels = _actives(services), _levels(rng, names, seed % 4)
    chain = [_flow(rng, *pair) for pair in zip([None, *groups], groups, strict=False)]
    others = [_flow(rng, rng.choice(groups), rng.choice([None, *groups])) for _ in range(rng.randint(0, 2))]
    zones = levels[0].domains if levels else {name: name for name in names}
    subject, rival = rng.choice(groups), rng.choice(groups)
    rules = [Spread(subject, frozenset({subject}), zones, 1), Apart(rng.choice(groups), rival, zones)]
    return Problem(
        nodes,
        services,
        rules=tuple(rule for rule in rules if rng.random() < 0.3),
        weights=Weights(traffic=rng.choice([0, 0, 0.3, 4])),
        levels=levels,
        flows=(*chain, *others),
    )


def with_flows(problem, seed):
    """Any problem, on a tree whose limits range from none at all to far too little."""
    rng = random.Random(f"flows {seed}")
    ends = [None, *_actives(problem.services) * 3]
    flows = [
        _flow(rng, rng.choice(ends), rng.choice(ends)) for _ in range(rng.randint(1, 1 + len(ends) // 3))
    ]

    def limit():
        return rng.choice([math.inf, math.inf, 0, *(n * MEGABIT for n in (100, 250, 400, 700, 1e3 / 3))])

    levels, bandwidths = (
        _levels(rng, [node.name for node in problem.nodes], rng.randint(0, 2)),
        [limit(), math.inf],
    )
    return replace(
        problem,
        nodes=tuple(replace(node, bandwidth=rng.choice(bandwidths)) for node in problem.nodes),
        levels=tuple(replace(level, uplink=limit()) for level in levels),
        flows=tuple(flows),
        weights=replace(problem.weights, traffic=rng.choice([0, 0, 1.5])),
    )


def _actives(services):
    return [Group(service.name, tier.name, Role.ACTIVE) for service in services for tier in service.tiers]


def _flow(rng, source, target):
    return Flow(source, target, rng.choice([50, 100, 200, 300, 700]) * MEGABIT)


def _levels(rng, names, depth):
    """Domains of different parents share names, and now and then a node has none."""
    prices = rng.choice([[0], [0], [0, 0.5, 7]])
    return tuple(
        Level(key, {n: rng.choice("ab") for n in names if rng.random() < 0.95}, price=rng.choice(prices))
        for key in ("zone", "row", "rack")[:depth]
    )
