"""Traffic and node attributes. They need racks and a Prometheus, and so have a sandbox of their own."""

import pytest

from sandbox.cluster import Sandbox
from sandbox.conditions import find_condition
from sandbox.demand import DemandSource
from sandbox.nodes import NodeSpec
from sandbox.operator import Operator, install_crds
from sandbox.waiting import eventually
from tests.builders import REQUIRED, a_deployment, a_service, a_tier, an_adopted_tier, node_terms
from tests.integration.tenant import fewest_serving, is_pinned_where_it_runs, nodes_of, tenancy
from tests.traffic.builders import RACK, a_flow, a_network, a_talker
from tierwise.api import names

PLACEMENT = "/apis/tierwise.dev/v1alpha1/clusterplacements/default"
GHZ = "example.com/ghz"
# Only rack b can hold four replicas, and its nodes are the dear ones.
NODES = (
    *(NodeSpec(f"a{n}", labels={RACK: "a", GHZ: "2.4"}) for n in (1, 2)),
    *(
        NodeSpec(f"b{n}", cpu, labels={RACK: "b", GHZ: "3"}, annotations={names.COST_ANNOTATION: "2"})
        for n, cpu in enumerate("4455", 1)
    ),
)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    with DemandSource(tmp_path_factory.mktemp("traffic")) as running:
        yield running


@pytest.fixture(scope="module")
def cluster(source, tmp_path_factory):
    directory = tmp_path_factory.mktemp("racks")
    with Sandbox(directory, NODES) as sandbox:
        install_crds(sandbox.client)
        with Operator(sandbox.kubeconfig, directory / "operator.log", flags=source.flags) as operator:
            yield sandbox.client, operator


@pytest.fixture
def shop(cluster):
    yield from tenancy(*cluster)


def racks(pods):
    return "".join(node[:1] for node in nodes_of(pods))


def test_a_service_is_told_what_links_lack_and_lands_in_its_rack_once_they_have_it(shop):
    service = a_talker(a_flow(), a_flow("web", "Outside", "100M"))
    shop.apply(a_network("60M"), service)
    refused = shop.status("TrafficFits", "False", reason="BandwidthLacking")
    assert refused["traffic"]["lacking"] == [
        {"level": RACK, "name": "b", "direction": "Out", "bitsPerSecond": 4e7}
    ]
    assert f"40 Mbit/s more out of {RACK} b" in shop.status("Admitted", "False", reason="NoRoom")["message"]
    assert not shop.list("deployments")

    shop.apply(a_network("100M"))
    pods, status = shop.ready_pods(4), shop.status()
    assert racks(pods) == "bbbb" and all(map(is_pinned_where_it_runs, pods))
    assert nodes_of(pods) == sorted(node for tier in status["tiers"] for node in tier["active"])
    assert shop.status("TrafficFits")["traffic"] == {"hopTraffic": 8e8, "hourlyCost": 0}


def test_measured_traffic_overfills_a_link_and_a_lost_pod_is_still_replaced(shop, source):
    source.set("shop")
    flow = a_flow(bandwidth="100M", prometheus={"query": source.query("shop")})
    shop.apply(a_network("500M"), a_talker(flow))
    assert racks(shop.ready_pods(4)) == "aabb"
    shop.status("Measured", "False", reason="NoData")

    source.set("shop", 4e9)
    assert shop.status("TrafficFits", "False", reason="LinkOverloaded")["demand"] == {
        "bitsPerSecond": {"web to app": 4e9}
    }
    assert eventually(lambda: shop.client.get(PLACEMENT)["status"]["traffic"]["overloadedLinks"]) == 4
    source.set("shop", 4.3e9)
    labels = f'figure="latest",flow="web to app",namespace="{shop.name}",service="shop"'
    latest = f"measured_bits_per_second{{{labels}}}"
    eventually(lambda: shop.metric(latest) == 4.3e9)
    assert shop.metric(latest.replace("latest", "damped")) == 4e9

    services, lost = shop.history("multitierservices"), shop.pods()[0]
    shop.delete("pods", lost["metadata"]["name"])
    shop.ready_pods(4, without=lost)
    shop.status()
    assert {find_condition(service, "Admitted")["status"] for (service,) in services.states()} == {"True"}


def test_pods_move_into_one_rack_once_traffic_between_racks_has_a_price(shop):
    shop.apply(a_network(), a_talker(active=1, tiers=[a_tier("web", "3"), a_tier("app", "5")]))
    assert racks(shop.ready_pods(2)) == "ab"
    pods = shop.history()
    shop.apply(a_network(price=0.02, moves={"after": "500ms"}))
    eventually(lambda: racks(shop.ready_pods(2)) == "bb", 90)
    assert fewest_serving(pods) == 2


def test_attributes_are_affinity_that_the_scheduler_keeps_without_the_operator(shop):
    own = {"nodeAffinity": {REQUIRED: node_terms(RACK, "a", "b")}}
    shop.apply(a_deployment("app", affinity=own))
    shop.ready_pods(1)
    web = a_tier(nodeAttributes={"labels": [{"key": GHZ, "max": 2.5}], "memory": {"min": "16Gi"}})
    shop.apply(a_service(web, an_adopted_tier("app", nodeAttributes={"cpu": {"min": 5}})))
    eventually(lambda: set(nodes_of(shop.ready_pods(1, "app=app"))) <= {"b3", "b4"})
    assert racks(shop.ready_pods(1, "tierwise.dev/tier=web")) == "a"
    shop.status("AttributesKept")

    shop.operator.stop()
    shop.kubectl("scale", "deployment/app", "--replicas=4")
    assert set(nodes_of(shop.ready_pods(4, "app=app"))) <= {"b3", "b4"}
    shop.delete("multitierservices", "shop")
    shop.operator.start()
    eventually(lambda: shop.get("deployments", "app")["spec"]["template"]["spec"]["affinity"] == own)
    eventually(
        lambda: (
            "tierwise.dev/cpu"
            not in str([n["metadata"]["labels"] for n in shop.client.list("/api/v1/nodes")])
        ),
        60,
    )
