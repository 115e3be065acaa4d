"""Cases with traffic: data centres like those of Santos, Zhu and Crowder, and a production cluster."""

import json
import math
import random
from collections import Counter, defaultdict
from pathlib import Path

from tierwise_optimizer.plan import Plan, ServicePlan, TierPlan
from tierwise_optimizer.problem import (
    Flow,
    Group,
    Level,
    Node,
    Pattern,
    Problem,
    Replicas,
    Role,
    Service,
    Tier,
)

GIGABIT = 1e9
# By tier: its replicas, and the paper's ranges of MHz, CPUs and gigabytes.
_TIERS = {
    "web": (6, ((200, 500), (4, 10), (4, 12))),
    "app": (8, ((400, 600), (8, 16), (4, 16))),
    "db": (5, ((500, math.inf), (10, math.inf), (10, math.inf))),
}
_MODELS = ((300, 4, 4), (400, 8, 4), (500, 10, 16), (600, 16, 16), (700, 32, 32), (200, 2, 2))
# Gbit/s for each pair of servers.
_CALLS = {
    (None, "web"): 0.1,
    ("web", None): 0.3,
    ("web", "app"): 0.1,
    ("app", "web"): 0.2,
    ("app", "db"): 0.1,
    ("db", "app"): 0.15,
}
_SERVER_GBITS = 2
_SHAPES = {500: (5, 10, 10), 1000: (10, 5, 20)}  # edge switches, racks under each, servers in each
_BUSY_SHARE = 0.3


def data_centre(servers: int, uplink_gbits: float, seed: int) -> Problem:
    """A server takes one replica. Each rack has a mix of its own of six models, and some are busy."""
    rng, (edges, racks, size) = random.Random(f"{servers} {seed}"), _SHAPES[servers]
    models, edge_of, rack_of, nodes = {}, {}, {}, []
    for rack in range(edges * racks):
        mix = [rng.random() ** 2 for _ in _MODELS]
        for name in (f"s{rack * size + slot}" for slot in range(size)):
            edge_of[name], rack_of[name] = f"e{rack // racks}", f"r{rack}"
            models[name] = rng.choices(_MODELS, mix)[0]
            nodes.append(
                Node(name, {"servers": int(rng.random() > _BUSY_SHARE)}, bandwidth=_SERVER_GBITS * GIGABIT)
            )

    def tier(name: str) -> Tier:
        eligible = (
            node
            for node, model in models.items()
            if all(
                least <= value <= most for value, (least, most) in zip(model, _TIERS[name][1], strict=True)
            )
        )
        return Tier(name, Replicas({"servers": 1}, frozenset(eligible)), Replicas({}))

    def flow(ends: tuple[str | None, str | None]) -> Flow:
        source, target = (Group("shop", end, Role.ACTIVE) if end else None for end in ends)
        return Flow(
            source, target, round(_CALLS[ends] * GIGABIT) * math.prod(_TIERS[e][0] for e in ends if e)
        )

    pattern = Pattern(tuple(count for count, _ in _TIERS.values()), (0,) * len(_TIERS))
    return Problem(
        tuple(nodes),
        (Service("shop", tuple(map(tier, _TIERS)), (pattern,)),),
        levels=(
            Level("edge", edge_of, uplink_gbits * GIGABIT),
            Level("rack", rack_of, uplink_gbits * GIGABIT),
        ),
        flows=tuple(map(flow, _CALLS)),
    )


def bytedance(data: Path, *, is_spread: bool) -> tuple[Problem, Plan]:
    """With the production placement, which the problem does not mention.

    The data gives shares of the whole, which are scaled to 6,400 cores, 25,600 GiB and 100 Gbit/s. If it
    `is_spread`, a node may have no more replicas of a service than the fullest one has in production.
    """
    cluster = json.loads((data / "bytedance-rasa" / "M3.json").read_text())
    owners = {
        name: service["Service"] for service in cluster["ServiceList"] for name in service["ContainerList"]
    }
    nodes, homes = [], defaultdict(list)
    for number, machine in enumerate(cluster["MachineList"]):
        room = {"cpu": machine["TotalCPU"] * 6.4e6, "memory": machine["TotalMem"] * 25_600 * 1024}
        nodes.append(Node(f"m{number}", {name: math.floor(amount) for name, amount in room.items()}))
        for container in machine["InitialDeployingContainers"]:
            homes[owners[container]].append(f"m{number}")
    services, running = [], []
    for service in cluster["ServiceList"]:
        name = service["Service"]
        demand = {"cpu": service["RequestCPU"] * 6.4e6, "memory": service["RequestMem"] * 25_600 * 1024}
        replicas = Replicas({resource: math.ceil(amount) for resource, amount in demand.items()})
        most = max(Counter(homes[name]).values()) if is_spread else len(homes[name])
        tier = Tier("main", replicas, Replicas({}), max_per_node=most)
        services.append(Service(name, (tier,), (Pattern((len(service["ContainerList"]),), (0,)),)))
        running.append(ServicePlan(name, True, (TierPlan("main", tuple(homes[name])),)))
    flows = (
        Flow(
            Group(pair["Service1"], "main", Role.ACTIVE),
            Group(pair["Service2"], "main", Role.ACTIVE),
            pair["Traffic"] * 100 * GIGABIT,
        )
        for pair in cluster["TrafficList"]
    )
    used = {node for nodes_of_one in homes.values() for node in nodes_of_one}
    return Problem(tuple(nodes), tuple(services), flows=tuple(flows)), Plan(tuple(running), len(used), 0)
