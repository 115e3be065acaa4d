"""Problems of sites: as in Xu et al., as in Keller and Karl, and from measured round trips and prices."""

import csv
import math
import random
from pathlib import Path

import numpy as np
import topohub
from scipy.sparse.csgraph import shortest_path

from tierwise_optimizer.sites import Client, Goal, Problem, Profile, Site, mmk
from tierwise_optimizer.sites.problem import Service
from tierwise_optimizer.sizing import Balancing, Failures, Station, Target, Workload

EARTH_RADIUS_KM = 6371
FIBRE_KM_PER_S = 200_000

# The paper lists neither its sites nor their prices. These are American cities with made-up prices.
XU_SITES = {
    "Ashburn": (39.0, -77.5, 0.067), "Dallas": (32.8, -96.8, 0.058), "Hayward": (37.7, -122.1, 0.105),
    "Jacksonville": (30.3, -81.7, 0.080), "Los Angeles": (34.1, -118.2, 0.108), "Miami": (25.8, -80.2, 0.082),
    "New York": (40.7, -74.0, 0.070), "Newark": (40.7, -74.2, 0.106), "Palo Alto": (37.4, -122.1, 0.110),
    "Seattle": (47.6, -122.3, 0.042), "South Bend": (41.7, -86.3, 0.064), "St. Louis": (38.6, -90.2, 0.060),
}  # fmt: skip
XU_SERVICES: dict[str, Service] = {
    "M/M/k": mmk(100.0),
    "Profile": Profile(((20, 0.010), (50, 0.013), (70, 0.019), (85, 0.030), (95, 0.048))),
}

# Each with a distribution of demand, and the budget as a share of all servers.
KELLER_CASES = {
    "sndlib/geant": ("narrow", 0.5625),
    "sndlib/janos-us": ("wide", 0.6875),
    "sndlib/nobel-eu": ("exponential", 0.8125),
    "sndlib/cost266": ("wide", 0.625),
    "topozoo/Bellcanada": ("exponential", 0.75),
    "sndlib/germany50": ("narrow", 0.875),
    "topozoo/Uninett2010": ("exponential", 0.625),
    "topozoo/VtlWavenet2011": ("wide", 0.9375),
}

TIERS = (Station("web", 60), Station("app", 70), Station("db", 80))
FAILURES = Failures(active_mtbf_s=24 * 3600, passive_mtbf_s=48 * 3600, repair_s=1800)


def xu_case(service: Service, mean_demand: float, seed: int) -> Problem:
    chance = random.Random(seed)
    latitudes, longitudes, _ = zip(*XU_SITES.values(), strict=True)
    clients = []
    for number in range(60):
        up, across = (chance.uniform(min(each), max(each)) for each in (latitudes, longitudes))
        trips_s = tuple(
            (62 + 0.02 * _km(up, across, north, east)) / 1000 for north, east, _ in XU_SITES.values()
        )
        clients.append(Client(f"client-{number}", max(chance.gauss(mean_demand, 500), 0.0), trips_s))
    sites = tuple(Site(name, (price,)) for name, (_, _, price) in XU_SITES.items())
    return Problem(service, sites, tuple(clients), Target(0.110))


def keller_case(topology: str, seed: int = 0) -> Problem:
    """Five servers a node, shared out by degree, and demand for 49% of them."""
    graph, (distribution, share) = topohub.get(topology), KELLER_CASES[topology]
    nodes = {node["id"]: index for index, node in enumerate(graph["nodes"])}
    lengths_km = np.zeros((len(nodes), len(nodes)))
    for edge in graph["edges"]:
        ends = nodes[edge["source"]], nodes[edge["target"]]
        lengths_km[ends] = lengths_km[ends[::-1]] = max(edge["dist"], 1e-3)
    trips_s = 2 * shortest_path(lengths_km) / FIBRE_KM_PER_S
    degrees = np.count_nonzero(lengths_km, axis=1)
    servers = np.diff(np.round(degrees.cumsum() / degrees.sum() * 5 * len(nodes)), prepend=0).astype(int)
    chance = np.random.default_rng(seed)
    spread = {"narrow": 0.05, "wide": 1.0}.get(distribution)
    draws = chance.normal(1, spread, len(nodes)).clip(0) if spread else chance.exponential(1, len(nodes))
    demands = draws / draws.sum() * 0.49 * servers.sum() * 100
    return Problem(
        mmk(100.0),
        tuple(Site(str(node), (1.0,), most_replicas=int(servers[index])) for node, index in nodes.items()),
        tuple(Client(str(node), demands[i].item(), tuple(trips_s[i].tolist())) for node, i in nodes.items()),
        goal=Goal.LEAST_RESPONSE_TIME,
        budget=math.ceil(share * servers.sum()),
    )


def cloud_case(data: Path) -> Problem:
    """Every measured region is a client with 200 requests a second, and every priced one is a site."""
    with (data / "cloud-rtt" / "gcp_2019.csv").open() as file:
        trips_s = {(row["src"], row["dst"]): float(row["avg_ms"]) / 1000 for row in csv.DictReader(file)}
    with (data / "gcp-prices" / "gce_prices.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["machine_type"] == "e2-standard-4"]
    sites = tuple(Site(row["region"], (float(row["usd_per_hour"]),)) for row in rows)
    regions = sorted({source for source, _ in trips_s})
    clients = tuple(
        Client(each, 200.0, tuple(trips_s[each, site.name] for site in sites)) for each in regions
    )
    return Problem(mmk(50.0), sites, clients)


def typical_case(seed: int) -> Problem:
    """Three tiers with failures, on two to four sites, with a percentile or a mean as the target."""
    chance, sites = random.Random(seed), 2 + seed % 3
    return Problem(
        Workload(0.0, TIERS, FAILURES, balancing=list(Balancing)[seed // 2 % 2]),
        tuple(
            Site(f"site-{j}", tuple(chance.uniform(1, 2) for _ in TIERS), None if j else (0.3,) * len(TIERS))
            for j in range(sites)
        ),
        tuple(
            Client(
                f"client-{i}",
                chance.uniform(20, 200),
                tuple(chance.uniform(0.005, 0.1) for _ in range(sites)),
            )
            for i in range(chance.randint(3, 10))
        ),
        Target(0.15) if seed % 2 else Target(0.25, 0.95),
    )


def _km(north: float, east: float, other_north: float, other_east: float) -> float:
    one, other, across = map(math.radians, (north, other_north, east - other_east))
    cosine = math.sin(one) * math.sin(other) + math.cos(one) * math.cos(other) * math.cos(across)
    return EARTH_RADIUS_KM * math.acos(min(cosine, 1.0))
