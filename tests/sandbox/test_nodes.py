from sandbox.cluster import NodeSpec
from sandbox.conditions import holds
from sandbox.nodes import ZONE
from sandbox.waiting import eventually
from tests.sandbox.bench import PODS, a_container


def test_the_default_nodes_are_six_alike_over_three_zones(cluster):
    nodes = cluster.client.list("/api/v1/nodes", labelSelector=ZONE)
    assert sorted(node["metadata"]["labels"][ZONE] for node in nodes) == sorted(
        ["zone-a", "zone-b", "zone-c"] * 2
    )
    for node in nodes:
        assert holds(node, "Ready") and "taints" not in node["spec"]
        assert node["status"]["allocatable"].items() >= {"cpu": "4", "memory": "16Gi"}.items()


def test_a_node_is_as_specified(cluster):
    taint = {"key": "dedicated", "value": "db", "effect": "NoSchedule"}
    cluster.add_node(NodeSpec("big", "64", labels={"disk": "ssd"}, annotations={"cost": "3"}, taints=[taint]))
    node = cluster.client.get("/api/v1/nodes/big")
    assert node["metadata"]["labels"].items() >= {"disk": "ssd", "kubernetes.io/hostname": "big"}.items()
    assert node["metadata"]["annotations"]["cost"] == "3"
    assert (node["spec"]["taints"], node["status"]["allocatable"]["cpu"]) == ([taint], "64")


def test_a_node_has_no_address_to_dial(cluster):
    assert "addresses" not in cluster.client.get("/api/v1/nodes/node-1")["status"]


def test_a_bare_node_made_with_kubectl_gets_a_kubelet(cluster):
    client = cluster.client
    client.kubectl("apply", "-f", "-", stdin="apiVersion: v1\nkind: Node\nmetadata: {name: bare}")
    spec = {"nodeSelector": {"kubernetes.io/hostname": "bare"}, "containers": [a_container()]}
    client.create(PODS, {"metadata": {"name": "on-bare"}, "spec": spec})
    eventually(lambda: holds(client.get(f"{PODS}/on-bare"), "Ready"))


def test_a_node_can_be_deleted_and_made_again(cluster, bench):
    cluster.client.delete(f"/api/v1/nodes/{bench.node}")
    cluster.add_node(NodeSpec(bench.node, cpu="8"))
    assert bench.verdict("a", cpu="8") == "Running"
