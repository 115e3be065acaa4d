import pytest

from sandbox.cluster import NodeSpec
from sandbox.kubelets.resources import effective_request
from tests.sandbox.bench import Bench, a_container, a_sidecar


def test_a_node_fills_exactly_and_then_refuses(bench):
    assert [bench.verdict(name, cpu) for name, cpu in [("a", "3"), ("b", "1001m"), ("c", "1")]] == [
        "Running",
        "OutOfcpu",
        "Running",
    ]
    status = bench.get("b")["status"]
    assert status["phase"] == "Failed"
    assert "requested: 1001, used: 3000, capacity: 4000" in status["message"]


@pytest.mark.parametrize(("resource", "amount"), [("memory", "9Gi"), ("example.com/gpu", "1")])
def test_every_resource_counts(bench, resource, amount):
    containers = [a_container(resources={"limits": {resource: amount}})]
    assert [bench.verdict(name, containers=containers) for name in "ab"] == ["Running", f"OutOf{resource}"]


def test_the_number_of_pods_counts(cluster):
    bench = Bench(cluster, NodeSpec("single", extra={"pods": "1"}))
    assert [bench.verdict(name) for name in "ab"] == ["Running", "OutOfpods"]


def test_an_init_container_shares_the_node_only_with_earlier_sidecars(bench):
    setup, proxy = a_container("setup", cpu="4"), a_sidecar(cpu="1")
    assert bench.verdict("a", initContainers=[proxy, setup]) == "OutOfcpu"
    assert bench.verdict("b", initContainers=[setup, proxy]) == "Running"


@pytest.mark.parametrize(
    ("spec", "millicores"),
    [
        ({}, 1000),
        ({"initContainers": [a_container(cpu="500m")]}, 1000),
        ({"initContainers": [a_container(cpu="2"), a_container(cpu="3")]}, 3000),
        ({"initContainers": [a_sidecar(cpu="500m")]}, 1500),
        ({"resources": {"requests": {"cpu": "2"}}}, 2000),
        ({"resources": {"requests": {"memory": "1Gi"}}}, 1000),
        ({"resources": {"requests": {"cpu": "2"}}, "overhead": {"cpu": "250m"}}, 2250),
    ],
)
def test_effective_request(spec, millicores):
    assert effective_request({"containers": [a_container(cpu="1")], **spec})["cpu"] == millicores
