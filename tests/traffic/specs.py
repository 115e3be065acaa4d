"""Traffic and node attributes on which the models and the API server must agree."""

from tests.builders import a_resource, a_service, a_tier
from tests.traffic.builders import RACK, a_flow, a_network, a_talker


def needing(**attributes):
    return a_service(a_tier(nodeAttributes=attributes))


def levels(*keys):
    return a_resource("ClusterPlacement", "default", topology=[{"key": key} for key in keys])


_ATTRIBUTES = "spec.tiers[0].nodeAttributes"

BAD_TRAFFIC = {
    "traffic from no tier": (a_talker(a_flow("wbe")), "spec.traffic[0].from"),
    "traffic to outside in lower case": (a_talker(a_flow(target="outside")), "spec.traffic[0].to"),
    "an end of four parts": (a_talker(a_flow(target="a/b/c/d")), "spec.traffic[0].to"),
    "traffic that is all outside": (a_talker(a_flow("Outside", "Outside")), "spec.traffic[0]"),
    "other people's traffic": (a_talker(a_flow("a/web", "b/app")), "spec.traffic[0]"),
    "a flow twice": (a_talker(a_flow(), a_flow(bandwidth="1G")), "spec.traffic[1]"),
    "a flow of no size": (a_talker(a_flow(bandwidth=None)), "spec.traffic[0].bandwidth"),
    **{
        f"a bandwidth of {text}": (a_talker(a_flow(bandwidth=text)), "spec.traffic[0].bandwidth")
        for text in ("400m", "400Mbps", "1GB", -1, 2.5)
    },
    "too many flows": (a_talker(*(a_flow(target=f"s{n}/db") for n in range(257))), "spec.traffic"),
    "a level twice": (levels(RACK, RACK), "spec.topology[1].key"),
    "a level that is no label": (levels("a rack"), "spec.topology[0].key"),
    "too many levels": (levels(*"abcdefghi"), "spec.topology"),
    "an uplink in words": (a_network("fast"), "spec.topology[0].uplink"),
    "a negative price for traffic": (a_network(price=-0.01), "spec.topology[0].pricePerGB"),
    "an attribute with no bound": (needing(cpu={}), f"{_ATTRIBUTES}.cpu"),
    "half a CPU": (needing(cpu={"min": 0.5}), f"{_ATTRIBUTES}.cpu.min"),
    "crossed CPUs": (needing(cpu={"min": 8, "max": 4}), f"{_ATTRIBUTES}.cpu.max"),
    "crossed memory": (needing(memory={"min": "1Gi", "max": "1G"}), f"{_ATTRIBUTES}.memory.max"),
    "memory of 32GB": (needing(memory={"min": "32GB"}), f"{_ATTRIBUTES}.memory.min"),
    "a crossed label": (needing(labels=[{"key": "a", "min": 2.5, "max": 2}]), f"{_ATTRIBUTES}.labels[0].max"),
    "a label twice": (needing(labels=[{"key": "a", "min": 1}] * 2), f"{_ATTRIBUTES}.labels[1].key"),
}

GOOD_TRAFFIC = {
    "every kind of end": a_talker(
        a_flow("Outside", "web", 10**9),
        a_flow("web", "web", 0),
        a_flow("app", "billing.v2/db", "2.5G"),
        a_flow("team/billing/db", "app", None, prometheus={"query": "up"}, deadBandPercent=20),
        trafficNamespaces=["team"],
    ),
    "as many flows as may be": a_talker(*(a_flow(target=f"s{n}/db") for n in range(256))),
    "a priced network": a_network("4G", price=0.02, weights={"traffic": 0.5}),
    "every kind of attribute": needing(
        cpu={"min": 8, "max": 8},
        memory={"min": "30Gi", "max": "0.5Ti"},
        labels=[{"key": "example.com/ghz", "min": 2, "max": 3.5}, {"key": "generation", "max": 7}],
    ),
}
