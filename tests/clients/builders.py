"""Services with clients, and their routes."""

from tests.builders import a_container, a_resource, a_tier, an_object

GATEWAY_API = "gateway.networking.k8s.io"


def a_client(name="paris", rate=100, *, fields=None, **trips_ms):
    trips = {site: f"{ms}ms" for site, ms in (trips_ms or {"local": 10}).items()}
    stated = {} if rate is None else {"requestsPerSecond": rate}
    return {"name": name, "roundTripTimes": trips, **stated, **(fields or {})}


def a_served_tier(name="web", cpu="1", **fields):
    pod = {"containers": [a_container(cpu, ports=[{"containerPort": 80}])]}
    return a_tier(name, pod=pod, **({"serviceRate": 60, "maxPerNode": 16} | fields))


def a_sited_service(*clients, tiers=None, **spec):
    return a_resource(
        "MultiTierService",
        "shop",
        policyRef={"name": "gold"},
        tiers=tiers or [a_served_tier()],
        clients=list(clients) or [a_client()],
        **spec,
    )


def a_rule(name, *sites, others=()):
    def backend(site):
        if site == "local":
            return {"name": "shop-web", "port": 80}
        return {
            "group": "multicluster.x-k8s.io",
            "kind": "ServiceImport",
            "name": f"shop--at--{site}",
            "port": 80,
        }

    matches = [{"headers": [{"name": "origin", "value": name}]}]
    return {"name": name, "matches": matches, "backendRefs": [*map(backend, sites), *others]}


def a_route(*rules, name="shop"):
    return an_object(
        f"{GATEWAY_API}/v1", "HTTPRoute", name, spec={"hostnames": ["shop.example"], "rules": list(rules)}
    )


def routed(name):
    return {"httpRoute": {"name": "shop", "rule": name}}
