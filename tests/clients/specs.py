"""Specs with clients on which the models and the API server must agree."""

from tests.builders import a_policy, a_resource, a_sized_service, a_tier
from tests.clients.builders import a_client, a_served_tier, a_sited_service, routed


def profiled(*points, tiers=None):
    profile = [{"requestsPerSecond": load, "responseTime": f"{ms}ms"} for load, ms in points]
    return a_sited_service(tiers=tiers or [a_tier()], profile=profile)


_FASTEST = {"goal": "LeastResponseTime", "replicaBudget": 4}
_MANY_SITES = {f"site{number}": 1 for number in range(17)}

BAD_CLIENTS = {
    "clients and demand": (a_sited_service(demand={"requestsPerSecond": 1}), "spec.demand"),
    "clients and value": (a_sited_service(value={"revenue": 1}), "spec.value"),
    "clients and a cost cap": (a_sited_service(maxHourlyCost=0), "spec.maxHourlyCost"),
    "clients and rules": (
        a_sited_service(rules=[{"type": "Apart", "tiers": ["web"], "scope": "Zone"}]),
        "spec.rules",
    ),
    "clients and an optional tier": (
        a_sited_service(tiers=[a_served_tier(optional=True)]),
        "spec.tiers[0].optional",
    ),
    "clients and no policy": (
        a_resource(
            "MultiTierService",
            "shop",
            tiers=[a_tier()],
            patterns=[{"active": {"web": 1}}],
            clients=[a_client()],
        ),
        "spec.policyRef",
    ),
    "a client twice": (a_sited_service(a_client(), a_client()), "spec.clients[1].name"),
    "a client with no demand": (a_sited_service(a_client(rate=None)), "spec.clients[0].requestsPerSecond"),
    "a round trip of hours": (
        a_sited_service(a_client(local=4_000_000)),
        "spec.clients[0].roundTripTimes.local",
    ),
    "a query with no stand-in": (
        a_sited_service(a_client(fields={"roundTripQueries": {"east": "up"}})),
        "spec.clients[0].roundTripQueries.east",
    ),
    "17 backends": (
        a_sited_service(a_client(fields=routed("a"), **_MANY_SITES)),
        "spec.clients[0].roundTripTimes",
    ),
    "a rule for two clients": (
        a_sited_service(a_client("a", fields=routed("a")), a_client("b", fields=routed("a"))),
        "spec.clients[1].httpRoute",
    ),
    "an unknown entry tier": (a_sited_service(routing={"tier": "db"}), "spec.routing.tier"),
    "routing and no clients": (a_sized_service(routing={"tier": "web"}), "spec.routing"),
    "a profile and a serviceRate": (profiled((10, 5), tiers=[a_served_tier()]), "spec.profile"),
    "a profile whose times fall": (profiled((10, 5), (20, 4)), "spec.profile"),
    "a profile with a load twice": (profiled((10, 5), (10.0, 6)), "spec.profile"),
    "a profile with no load": (profiled((0, 5)), "spec.profile"),
    "least time and no budget": (a_policy(sites={"goal": "LeastResponseTime"}), "spec.sites.replicaBudget"),
    "least cost and a budget": (a_policy(sites={"replicaBudget": 4}), "spec.sites.replicaBudget"),
    "least cost and no target": (a_resource("ReplicationPolicy", "gold", sites={}), "spec.target"),
}

GOOD_CLIENTS = {
    "a round trip of zero": a_sited_service(a_client(local=0, east=90)),
    "a rule for each client": a_sited_service(
        a_client("a", fields=routed("a")), a_client("b", fields=routed("b"))
    ),
    "a profile": profiled((0, 5), (10.5, 5), (20, 1000)),
    "least time and no target": a_resource("ReplicationPolicy", "gold", sites=_FASTEST),
}
