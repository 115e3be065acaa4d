from tests.builders import ZONE, a_service, a_tier
from tests.integration.tenant import names_of, nodes_of

SPREAD = {
    "maxSkew": 1,
    "topologyKey": ZONE,
    "whenUnsatisfiable": "DoNotSchedule",
    "labelSelector": {"matchLabels": {"app": "web"}},
}


def test_nine_replicas_shrink_to_one_in_each_zone_and_none_moves(simulated):
    nodes = simulated.client.list("/api/v1/nodes")
    zones = {node["metadata"]["name"]: node["metadata"]["labels"][ZONE] for node in nodes}
    # Three replicas fit on one node, which is where cost alone would leave the survivors.
    tier = a_tier(labels={"app": "web"}, pod={"topologySpreadConstraints": [SPREAD]}, maxPerNode=3)
    simulated.apply(a_service(tier, active=9))
    before = simulated.ready_pods(9)

    simulated.apply(a_service(tier, active=3))

    after = simulated.ready_pods(3)
    assert sorted(zones[node] for node in nodes_of(after)) == sorted(set(zones.values()))
    assert set(names_of(after)) < set(names_of(before))
