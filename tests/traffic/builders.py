"""Racks, and services that talk."""

import math

from tests.builders import (
    ZONE,
    a_deployment,
    a_node,
    a_replica,
    a_resource,
    a_service,
    a_tier,
    an_adopted_tier,
)
from tests.deciding import snapshot_of
from tierwise.decision.engine import Engine
from tierwise.decision.pipeline import decide
from tierwise.snapshot.underway import with_transit

RACK = "example.com/rack"
BANDWIDTH = "tierwise.dev/bandwidth"


def a_flow(source="web", target="app", bandwidth="400M", **fields):
    return {"from": source, "to": target, **({} if bandwidth is None else {"bandwidth": bandwidth}), **fields}


def with_spec(resource, **fields):
    return resource | {"spec": resource["spec"] | fields}


def a_talker(*flows, cpu="3", active=2, name="shop", tiers=None, **spec):
    """Its replicas take a node each."""
    service = a_service(*(tiers or (a_tier("web", cpu), a_tier("app", cpu))), name=name, active=active)
    return with_spec(service, traffic=list(flows or [a_flow()]), **spec)


def racked(*sizes, cpu="4", **node):
    """Nodes a1, a2 and so on in rack a, then those of rack b. Each rack is a zone too."""
    return [
        a_node(f"{rack}{number}", cpu, labels={RACK: rack, ZONE: rack}, **node)
        for rack, size in zip("abcdef", sizes, strict=False)
        for number in range(1, size + 1)
    ]


def with_bandwidth(node, text):
    metadata = node["metadata"]
    return node | {"metadata": metadata | {"annotations": metadata["annotations"] | {BANDWIDTH: text}}}


def a_network(uplink=None, *, price=None, **spec):
    level = {"key": RACK, "uplink": uplink, "pricePerGB": price}
    topology = [{key: value for key, value in level.items() if value is not None}]
    return a_resource("ClusterPlacement", "default", topology=topology, **spec)


def running(*flows, web, app, replicas=2, active=2, **spec):
    """A service that has adopted two Deployments, whose pods are on these nodes."""
    tiers = an_adopted_tier("web"), an_adopted_tier("app")
    objects = [a_talker(*flows, tiers=tiers, active=active, **spec)]
    for tier, nodes in (("web", web), ("app", app)):
        objects.append(a_deployment(tier, replicas, "3"))
        objects += (a_replica(f"{tier}-{node}", node, "3", of=tier) for node in nodes)
    return objects


def planned(*objects, **options):
    return decide(with_transit(snapshot_of(*objects), ()), Engine(math.inf, 0, 1.0), **options)


def racks_of(outcome):
    return ["".join(sorted(node[0] for node in tier.active)) for tier in outcome.tiers]
