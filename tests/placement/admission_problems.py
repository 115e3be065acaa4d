"""Seeded random problems with values, optional tiers, weights, caps, wide rules and real peers on top."""

import math
import random
from dataclasses import replace

from tests.placement.random_problems import TERABYTE
from tierwise_optimizer.problem import (
    Apart,
    Group,
    InstanceType,
    Outpost,
    Peer,
    Role,
    Span,
    Terms,
    Together,
    Weights,
)


def widened(problem, seed):
    """Each feature comes with a chance of its own, so that a case has a few or nearly all."""
    rng = random.Random(f"widened {seed}")
    odds = {
        name: rng.choice([0, 0.5, 0.9]) for name in ("away", "nodes", "slack", "value", "cap", "optional")
    }

    def has(feature):
        return rng.random() < odds[feature]

    peers = problem.peers or (Peer("p0", (InstanceType({"cpu": 4}, rng.choice([0.5, 2])),)),) * rng.randint(
        0, 1
    )
    peers = tuple(replace(peer, nodes=_peer_nodes(rng)) if has("nodes") else peer for peer in peers)
    services = tuple(_service(rng, has, service, peers) for service in problem.services)
    rules = [replace(r, on_peers=rng.random() < 0.5) if isinstance(r, Apart) else r for r in problem.rules]
    names = [node.name for node in problem.nodes]
    wide = [_rule(rng, rng.choice(services), names) for _ in range(rng.randint(0, 1 + len(services) // 2))]
    return replace(
        problem,
        nodes=tuple(replace(node, eco=rng.choice([0, 0.5, 1])) for node in problem.nodes),
        services=services,
        peers=peers,
        rules=(*rules[: rng.randint(0, len(rules))], *wide),
        weights=rng.choice([Weights(), Weights(), Weights(0.5, 0), Weights(0.5, 1), Weights(3, 0.25)]),
    )


def running(problem, plan):
    """The problem once its plan has been carried out."""

    def tier(given, planned):
        outposts = {peer.name: _outpost_after(given, planned, peer) for peer in problem.peers}
        return replace(
            given,
            active=replace(given.active, running=planned.active),
            passive=replace(given.passive, running=planned.passive),
            outposts=outposts,
        )

    pairs = list(zip(problem.services, plan.services, strict=True))
    tiers = [pair for service, planned in pairs for pair in zip(service.tiers, planned.tiers, strict=True)]
    return replace(
        problem,
        services=tuple(replace(s, tiers=tuple(map(tier, s.tiers, planned.tiers))) for s, planned in pairs),
        peers=tuple(_peer_after(peer, tiers) for peer in problem.peers),
        keep_running=True,
    )


def _outpost_after(tier, planned, peer):
    outpost, count = tier.outposts.get(peer.name, Outpost()), planned.burst.get(peer.name, 0)
    slots = outpost.slots
    if peer.nodes is not None:
        slots = dict.fromkeys(peer.nodes, tier.max_per_node) if slots is None else slots
        slots = {
            node: most - planned.burst_nodes.get(peer.name, ()).count(node) for node, most in slots.items()
        }
    elif slots is not None:
        slots = {"x": sum(slots.values()) - max(0, count - outpost.running)}
    return Outpost(count, slots, outpost.detour)


def _peer_after(peer, tiers):
    if peer.nodes is None:
        return peer
    rooms = {node: dict(room) for node, room in peer.nodes.items()}
    for tier, planned in tiers:
        for node in planned.burst_nodes.get(peer.name, ()):
            rooms[node] = {name: left - tier.active.demand.get(name, 0) for name, left in rooms[node].items()}
    return replace(peer, nodes=rooms)


def _peer_nodes(rng):
    return {
        name: {"cpu": rng.randint(1, 6), "memory": rng.randint(1, 5) * TERABYTE, "pods": rng.randint(1, 3)}
        for name in "xy"[: rng.choice([0, 1, 2, 2])]
    }


def _service(rng, has, service, peers):
    def outpost():
        slots = rng.choice([None, None, None, {}, {"x": 1}, {"x": 2, "y": 1}])
        return Outpost(rng.choice([0, 1, 1, 2]) * has("away"), slots, rng.choice([0, 0.01, 0.02, 0.1 + 0.2]))

    def tier(given):
        return replace(
            given,
            active=replace(given.active, charge=rng.choice([0, 0.1, 1, 2])),
            passive=replace(given.passive, charge=rng.choice([0, 0.2])),
            outposts={peer.name: outpost() for peer in peers if rng.random() < 0.8},
            optional=has("optional"),
        )

    valued, patterns, has_slack = has("value"), tuple(dict.fromkeys(service.patterns)), has("slack")
    terms = tuple(
        Terms(
            rng.choice([-1, 0, 0.75, 1, 2, 3.25, 3.25, 10, 200_000]) * valued,
            rng.choice([-0.01, 0, 0.01, 0.02, 0.03, 0.3, math.inf]) if has_slack else math.inf,
        )
        for _ in patterns
    )
    return replace(
        service,
        tiers=tuple(map(tier, service.tiers)),
        patterns=patterns,
        terms=terms if valued or has_slack else (),
        valued=valued,
        displaceable=valued and rng.random() < 0.6,
        cost_cap=rng.choice([0, 0.3, 1, 2, 3, 5]) * len(service.tiers) if has("cap") else math.inf,
        incumbent=rng.random() < 0.25,
    )


def _rule(rng, service, nodes):
    zones = {node: rng.choice("ab") for node in nodes if rng.random() < 0.9}
    domains = rng.choice([zones, {node: node for node in nodes}, dict.fromkeys(nodes, "here")])
    roles = [Role.ACTIVE, Role.ACTIVE, Role.PASSIVE]
    groups = [Group(service.name, tier.name, role) for tier in service.tiers for role in roles]
    return rng.choice(
        [
            Together(frozenset(rng.choices(groups, k=rng.randint(1, 3))), domains),
            Span(rng.choice(groups), domains, rng.randint(2, 3)),
            Apart(*rng.choices(groups, k=2), domains, on_peers=True),
        ]
    )
