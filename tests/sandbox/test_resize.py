import pytest

from sandbox.client import ApiError
from sandbox.conditions import find_condition, holds
from tests.sandbox.bench import PODS, a_container


def cpu_of(pod):
    """The allocated request, and the one in force."""
    [container] = pod["status"]["containerStatuses"]
    return container["allocatedResources"]["cpu"], container["resources"]["requests"]["cpu"]


def defer_a_resize(bench):
    bench.run("pool", cpu="3")
    bench.run("a", cpu="1")
    bench.resize("a", cpu="3")
    return bench.resize_pending("a", "Deferred")


def test_a_resize_that_fits_is_allocated_and_then_applied_without_a_restart(bench):
    before = bench.run("a", cpu="1")["metadata"]
    bench.resize("a", cpu="4")
    events = bench.client.watch(
        PODS, 30, resourceVersion=before["resourceVersion"], fieldSelector=f"metadata.name={before['name']}"
    )
    midway = next(event["object"] for event in events if holds(event["object"], "PodResizeInProgress"))
    done = bench.resized("a")
    assert (cpu_of(midway), cpu_of(done)) == (("4", "1"), ("4", "4"))
    assert done["status"]["containerStatuses"][0]["restartCount"] == 0
    assert bench.verdict("b") == "OutOfcpu"


def test_a_resize_that_does_not_fit_is_seen_and_deferred(bench):
    pod = defer_a_resize(bench)
    assert cpu_of(pod) == ("1", "1")
    assert (
        pod["status"]["observedGeneration"]
        == find_condition(pod, "PodResizePending")["observedGeneration"]
        == 2
    )


def test_a_deferred_resize_goes_ahead_when_a_pod_leaves(bench):
    defer_a_resize(bench)
    bench.client.delete(bench.path("pool"))
    assert cpu_of(bench.resized("a")) == ("3", "3")


def test_a_deferred_resize_goes_ahead_when_a_pod_shrinks(bench):
    defer_a_resize(bench)
    bench.resize("pool", cpu="1")
    assert cpu_of(bench.resized("a")) == ("3", "3")


def test_a_deferred_resize_can_be_taken_back(bench):
    defer_a_resize(bench)
    bench.resize("a", cpu="1")
    assert cpu_of(bench.resized("a")) == ("1", "1")


def test_the_resize_that_has_waited_longest_goes_first(bench):
    for name, cpu in [("pool", "2"), ("a", "1"), ("b", "1")]:
        bench.run(name, cpu)
    for name in "ba":
        bench.resize(name, cpu="3")
        bench.resize_pending(name, "Deferred")
    bench.client.delete(bench.path("pool"))
    assert (cpu_of(bench.resized("b")), cpu_of(bench.get("a"))) == (("3", "3"), ("1", "1"))


def test_the_api_server_refuses_a_resize_beyond_the_node(bench):
    bench.run("a")
    with pytest.raises(ApiError) as refusal:
        bench.resize("a", cpu="5")
    assert refusal.value.status == 403


def test_a_resize_beyond_a_node_that_has_shrunk_is_infeasible(bench):
    defer_a_resize(bench)
    bench.client.patch(f"/api/v1/nodes/{bench.node}/status", {"status": {"allocatable": {"cpu": "2"}}})
    assert cpu_of(bench.resize_pending("a", "Infeasible")) == ("1", "1")


def test_a_resize_restarts_a_container_whose_policy_says_so(bench):
    policy = [{"resourceName": "cpu", "restartPolicy": "RestartContainer"}]
    bench.run("a", containers=[a_container(resizePolicy=policy)])
    bench.resize("a", cpu="1")
    assert bench.resized("a")["status"]["containerStatuses"][0]["restartCount"] == 1


def test_pod_level_resources_can_be_resized(bench):
    bench.run("a", resources={"requests": {"cpu": "1"}})
    bench.client.patch(f"{bench.path('a')}/resize", {"spec": {"resources": {"requests": {"cpu": "4"}}}})
    assert bench.resized("a")["status"]["resources"]["requests"] == {"cpu": "4"}
    assert bench.verdict("b") == "OutOfcpu"
