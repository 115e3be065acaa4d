import time

import pytest

from sandbox.conditions import find_condition, holds
from sandbox.waiting import eventually
from tests.sandbox.bench import PODS, STOP_SECONDS, a_container, a_sidecar


def probe(delay_seconds):
    return {"tcpSocket": {"port": 80}, "initialDelaySeconds": delay_seconds}


def test_a_bound_pod_runs_and_reports_its_resources(bench):
    status = bench.run("a", cpu="250m")["status"]
    [container] = status["containerStatuses"]
    assert (status["phase"], status["observedGeneration"]) == ("Running", 1)
    assert container["ready"] and container["started"] and "running" in container["state"]
    assert container["resources"]["requests"] == container["allocatedResources"] == {"cpu": "250m"}


def test_init_containers_finish_and_sidecars_keep_running(bench):
    pod = bench.run("a", initContainers=[a_container("setup"), a_sidecar()])
    assert [list(c["state"]) for c in pod["status"]["initContainerStatuses"]] == [["terminated"], ["running"]]


def test_a_pod_is_ready_no_sooner_than_its_probes_initial_delay(bench):
    before = time.time()
    bench.run("a", containers=[a_container(readinessProbe=probe(1))])
    assert time.time() - before >= 1


@pytest.mark.parametrize(
    "spec",
    [
        {"containers": [a_container(readinessProbe=probe(3600))]},
        {"containers": [a_container(startupProbe=probe(3600))]},
        {"initContainers": [a_sidecar(readinessProbe=probe(3600))]},
    ],
)
def test_a_pod_runs_unready_until_its_first_probe(bench, spec):
    assert bench.verdict("a", **spec) == "Running"
    assert find_condition(bench.get("a"), "Ready")["reason"] == "ContainersNotReady"


def test_a_readiness_gate_holds_a_pod_until_it_opens(bench):
    bench.verdict("a", readinessGates=[{"conditionType": "example.com/open"}])
    assert not holds(bench.get("a"), "Ready")
    opened = {"status": {"conditions": [{"type": "example.com/open", "status": "True"}]}}
    bench.client.patch(f"{bench.path('a')}/status", opened, "strategic")
    assert holds(bench.ready("a"), "example.com/open")


def test_a_new_image_restarts_the_container(bench):
    bench.run("a")
    bench.client.patch(
        bench.path("a"), {"spec": {"containers": [{"name": "app", "image": "app:2"}]}}, "strategic"
    )
    [container] = bench.until("a", lambda pod: pod["status"]["observedGeneration"] == 2)["status"][
        "containerStatuses"
    ]
    assert (container["image"], container["restartCount"]) == ("app:2", 1)


def test_a_settled_pod_is_not_written_again(cluster, bench):
    def writes():
        lines = cluster.client.get("/metrics")["text"].splitlines()
        marks = (
            "apiserver_request_total{",
            'code="200"',
            'resource="pods"',
            'subresource="status"',
            'verb="PUT"',
        )
        return sum(float(line.split()[-1]) for line in lines if all(mark in line for mark in marks))

    bench.run("bare", containers=[{"name": "app", "image": "app"}])
    bench.run(
        "full", initContainers=[a_container("setup"), a_sidecar()], resources={"requests": {"cpu": "1"}}
    )
    cluster.stop_kubelet(bench.node)
    before = writes()
    cluster.start_kubelet(bench.node)
    cluster.stop_kubelet(bench.node)
    assert writes() == before > 0
    cluster.start_kubelet(bench.node)


def test_a_deployments_pods_reach_its_service_with_an_address_each(cluster):
    client = cluster.client
    client.kubectl("create", "deployment", "web", "--image=web", "--replicas=12")
    client.kubectl("expose", "deployment", "web", "--port=80")

    def ready_addresses():
        slices = client.list("/apis/discovery.k8s.io/v1/endpointslices", labelSelector="app=web")
        endpoints = [endpoint for piece in slices for endpoint in piece["endpoints"] or []]
        return {e["addresses"][0] for e in endpoints if e["conditions"]["ready"]}

    eventually(lambda: len(ready_addresses()) == 12)
    client.kubectl("delete", "deployment", "web")
    eventually(lambda: not client.list(PODS, labelSelector="app=web"))


@pytest.mark.parametrize("annotations", [{}, {STOP_SECONDS: "soon"}])
def test_a_deletion_is_finished(bench, annotations):
    bench.run("a", metadata={"annotations": annotations}, terminationGracePeriodSeconds=3600)
    assert "deletionTimestamp" in bench.client.delete(bench.path("a"))["metadata"]
    bench.gone("a")


def test_a_pod_stops_no_sooner_than_its_annotation_says(bench):
    bench.run("a", metadata={"annotations": {STOP_SECONDS: "1"}})
    before = time.time()
    bench.client.delete(bench.path("a"))
    bench.gone("a")
    assert time.time() - before >= 1


def test_a_terminating_pod_holds_its_room_until_it_has_stopped(bench):
    bench.run("slow", cpu="4", metadata={"annotations": {STOP_SECONDS: "3600"}})
    bench.client.delete(bench.path("slow"))
    assert bench.verdict("early") == "OutOfcpu"
    bench.client.patch(bench.path("slow"), {"metadata": {"annotations": {STOP_SECONDS: None}}})
    bench.gone("slow")
    assert bench.verdict("late", cpu="4") == "Running"


def test_a_stopped_pod_that_a_finalizer_keeps_takes_no_room(bench):
    bench.run("kept", cpu="4", metadata={"finalizers": ["example.com/keep"]})
    bench.client.delete(bench.path("kept"))
    assert not holds(bench.until("kept", lambda pod: pod["status"]["phase"] == "Succeeded"), "Ready")
    assert bench.verdict("next", cpu="4") == "Running"
