"""Measured services, and specs on which the models and the API server must agree."""

from tests.builders import a_sized_service, a_tier


def a_measured_service(*tiers, query="up", stored=None, name="shop", **demand):
    service = a_sized_service(*tiers, name=name)
    service["spec"]["demand"] = ({"prometheus": {"query": query}} if query is not None else {}) | demand
    return service | ({"status": {"demand": stored}} if stored else {})


BAD_DEMANDS = {
    "neither a figure nor a query": (a_measured_service(query=None), "spec.demand.requestsPerSecond"),
    "a blank query": (a_measured_service(query=" \n"), "spec.demand.prometheus.query"),
    "a query of a megabyte": (a_measured_service(query="x" * 2**20), "spec.demand.prometheus.query"),
    "negative headroom": (a_measured_service(headroomPercent=-1), "spec.demand.headroomPercent"),
    "a dead band of everything": (a_measured_service(deadBandPercent=100), "spec.demand.deadBandPercent"),
    "a window of nothing": (a_measured_service(scaleDownWindow="0s"), "spec.demand.scaleDownWindow"),
    "a tier with no query": (
        a_measured_service(a_tier(serviceRate=60, prometheus={})),
        "spec.tiers[0].prometheus.query",
    ),
}
