"""Seeded random problems that use every feature, awkward running replicas included."""

import random
from dataclasses import replace

from tierwise_optimizer.problem import (
    Apart,
    BurstMode,
    Group,
    InstanceType,
    Near,
    Node,
    Pattern,
    Peer,
    Problem,
    Quota,
    Replicas,
    Role,
    Service,
    Spread,
    Tier,
)

COSTS = (0, 1, 1, 1, 2.5, 0.0001, 0.1 + 0.2, 123456.789)
# Odd, so that memory has no common divisor to shrink it by.
TERABYTE = 10**12 + 1


def tiny_problem(seed):
    rng = random.Random(seed)
    tiers = rng.choice([[1], [2], [1, 1], [1, 1], [1, 1], [2, 1], [1, 1, 1]])
    return _problem(rng, rng.choice([2, 3, 3]) if sum(tiers) < 3 else 2, tiers, most=2, rules=2)


def medium_problem(seed):
    rng = random.Random(seed)
    tiers = [rng.randint(1, 3) for _ in range(rng.randint(4, 10))]
    return _problem(rng, rng.randint(8, 30), tiers, most=4, rules=6)


def with_quotas(problem, seed):
    """They overlap, and range from no room at all to more than enough."""
    rng = random.Random(f"quotas {seed}")
    groups = [Group(s.name, tier.name, role) for s in problem.services for tier in s.tiers for role in Role]

    def quota(name):
        usage = {
            group: {
                "pods": 1,
                "cpu": rng.randint(0, 3),
                "memory": rng.randint(0, 2) * TERABYTE + rng.randint(0, 1),
            }
            for group in groups
            if rng.random() < 0.7
        }
        resources = rng.sample(["pods", "cpu", "memory"], rng.randint(1, 2))
        room = {r: int(rng.uniform(-0.1, 1.5) * sum(each[r] for each in usage.values())) for r in resources}
        return Quota(name, room, usage)

    return replace(problem, quotas=tuple(quota(f"q{number}") for number in range(rng.randint(1, 2))))


def shrinking_problem(seed, nodes=4, services=2):
    """Groups under spread rules that mostly run more replicas than they need."""
    rng = random.Random(seed)
    made = tuple(Node(f"n{n}", {"cpu": rng.randint(2, 6)}, rng.choice([0, 1, 1, 2, 5])) for n in range(nodes))
    names = [node.name for node in made]

    def service(name):
        running = Replicas({"cpu": 1}, running=tuple(rng.choices(names, k=rng.randint(1, nodes + 2))))
        patterns = {Pattern((rng.randint(1, nodes - 1),), (0,)) for _ in range(rng.randint(1, 2))}
        tier = Tier("t", running, Replicas({}), max_per_node=rng.choice([1, 2, 9]))
        return Service(name, (tier,), tuple(sorted(patterns)))

    def rule(subject):
        zones = {node: rng.choice("abc") for node in names if rng.random() < 0.9}
        domains = rng.choice([zones, zones, {node: node for node in names}])
        counted = rng.choice([[subject], [subject], groups, groups[:1]])
        others = {domain: rng.randint(1, 2) for domain in sorted(set(domains.values())) if rng.random() < 0.2}
        return Spread(
            subject, frozenset(counted), domains, rng.choice([1, 1, 2]), others, rng.choice([1, 1, 3])
        )

    groups = [Group(f"s{number}", "t", Role.ACTIVE) for number in range(services)]
    return Problem(
        nodes=made,
        services=tuple(service(group.service) for group in groups),
        rules=tuple(rule(group) for group in groups for _ in range(rng.choice([1, 1, 2]))),
        keep_running=True,
    )


def tiny_case(seed):
    """Each thousand of seeds is a family: plain, under quotas, and shrinking."""
    if seed >= 2000:
        return shrinking_problem(seed)
    return with_quotas(tiny_problem(seed), seed) if seed >= 1000 else tiny_problem(seed)


def medium_case(seed):
    if seed >= 2000:
        return shrinking_problem(seed, nodes=12, services=5)
    return with_quotas(medium_problem(seed), seed) if seed >= 1000 else medium_problem(seed)


def one_resource_problem(seed, services, nodes=None):
    """Like nodes with limits on services and passive replicas. Given a count of nodes, a peer takes the
    rest.
    """
    rng = random.Random(seed)

    def tier(name):
        cpu, standby = rng.randint(10, 45), rng.randint(1, 3)
        return Tier(name, Replicas({"cpu": cpu}), Replicas({"cpu": standby}), {"cpu": cpu - standby})

    def service(name):
        count = rng.randint(2, 3)
        patterns = {
            Pattern(*(tuple(rng.randint(least, least + 2) for _ in range(count)) for least in (2, 0)))
            for _ in range(3)
        }
        return Service(name, tuple(tier(f"t{number}") for number in range(count)), tuple(sorted(patterns)))

    return Problem(
        nodes=tuple(Node(f"n{number}", {"cpu": 100}) for number in range(nodes or 8 * services)),
        services=tuple(service(f"s{number}") for number in range(services)),
        peers=(Peer("east", tuple(InstanceType({"cpu": cpu}, cpu) for cpu in (15, 30, 45))),)
        if nodes
        else (),
        max_services_per_node=2,
        max_passive_per_node=3,
    )


def _problem(rng, node_count, tier_counts, most, rules):
    nodes = [_node(rng, "n0")]
    for number in range(1, node_count):
        like = rng.choice(nodes) if rng.random() < 0.5 else _node(rng, "")
        nodes.append(Node(f"n{number}", like.room, like.cost))
    names = [node.name for node in nodes]
    running = rng.choice([0, 0.4, 0.8])
    services = [_service(rng, f"s{i}", tiers, names, most, running) for i, tiers in enumerate(tier_counts)]
    groups = [Group(s.name, tier.name, role) for s in services for tier in s.tiers for role in Role]
    groups += [group for group in groups if group.role is Role.ACTIVE] * 2
    return Problem(
        nodes=tuple(nodes),
        services=tuple(services),
        peers=tuple(_peer(rng, f"p{i}") for i in range(rng.choice([0, 0, 1, 1, 2]))),
        rules=tuple(_rule(rng, groups, names) for _ in range(rng.randint(0, rules))),
        max_services_per_node=rng.choice([None, None, 1, 2]),
        max_passive_per_node=rng.choice([1, 2, 4]),
        burst=rng.choice(list(BurstMode)),
        keep_running=rng.random() < 0.5,
        move_cost=rng.choice([0, 0, 0.25, 2]),
    )


def _node(rng, name):
    room = {"cpu": rng.randint(3, 10), "memory": rng.randint(3, 9) * TERABYTE + 3, "pods": rng.randint(2, 9)}
    return Node(name, room | ({"gpu": 1} if rng.random() < 0.5 else {}), rng.choice(COSTS))


def _service(rng, name, tier_count, nodes, most, running):
    def replicas(demand):
        eligible = frozenset(n for n in nodes if rng.random() < 0.7) if rng.random() < 0.25 else None
        on = rng.choices(nodes, k=rng.randint(1, most + 1)) if rng.random() < running else []
        return Replicas(demand | {"pods": 1}, eligible, tuple(on))

    def tier(name):
        cpu, memory = rng.randint(1, 4), rng.randint(0, 2) * TERABYTE + rng.randint(0, 2)
        gpu = {"gpu": 1} if rng.random() < 0.1 else {}
        return Tier(
            name,
            replicas({"cpu": cpu, "memory": memory} | gpu),
            replicas({"cpu": 1, "memory": memory}),
            promotion={"cpu": cpu - 1, "pods": rng.randint(0, 1)} | gpu,
            max_per_node=rng.choice([1, 1, 2, 3]),
            may_burst=rng.random() < 0.8,
        )

    def pattern():
        active = tuple(rng.choice([0, 1, 1, most, rng.randint(1, most)]) for _ in range(tier_count))
        return Pattern(active, tuple(rng.choice([0, 0, 0, 1, 1, 2]) for _ in range(tier_count)))

    patterns = tuple(pattern() for _ in range(rng.choice([0, *[1, 2, 2, 3] * 5])))
    return Service(name, tuple(tier(f"t{i}") for i in range(tier_count)), patterns)


def _peer(rng, name):
    types = [InstanceType({"cpu": rng.randint(1, 4)}, rng.choice(COSTS)) for _ in range(rng.randint(1, 2))]
    limit = rng.choice([{}, {"cpu": rng.randint(0, 6)}, {"pods": 1}, {"memory": 2 * TERABYTE}])
    return Peer(name, tuple(types), limit)


def _rule(rng, groups, nodes):
    zones = {node: rng.choice("abc") for node in nodes if rng.random() < 0.9}
    domains = rng.choice([zones, {node: node for node in nodes}])
    names = sorted(set(domains.values()))
    subject = rng.choice(groups)
    partners = frozenset(rng.choice([subject, rng.choice(groups)]) for _ in range(rng.randint(1, 2)))
    others = {name: rng.randint(1, 2) for name in names if rng.random() < 0.2}
    return rng.choice(
        [
            Apart(subject, min(partners), domains),
            Near(subject, partners, domains, frozenset(others)),
            Spread(subject, partners, domains, rng.randint(1, 2), others, rng.choice([1, 1, 3])),
        ]
    )
