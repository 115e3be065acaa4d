import pytest

from tests.builders import a_container, a_pod
from tests.live import model_of
from tierwise.snapshot import sizes


def spec_of(*containers, **fields):
    return model_of(a_pod("a", "n1", containers=list(containers), **fields)).spec


def target(standby, active):
    return sizes.active_sizes(sizes.sizes_of(standby), sizes.sizes_of(active))


def patch(standby, active):
    return sizes.resize_patch(standby, target(standby, active))["spec"]


def cpu_growth(standby, active):
    return sizes.growth(standby, sizes.sizes_of(standby), target(standby, active)).get("cpu", 0)


def a_sidecar(cpu):
    return a_container(cpu, "proxy", restartPolicy="Always")


def test_only_what_differs_is_patched_and_a_sidecar_is_among_the_init_containers():
    logs = a_container("50m", "logs")
    standby = spec_of(a_container("100m"), logs, initContainers=[a_sidecar("10m")])
    active = spec_of(a_container("1500m"), logs, initContainers=[a_sidecar("200m")])
    assert patch(standby, active) == {
        "containers": [{"name": "main", "resources": {"requests": {"cpu": "1500m"}}}],
        "initContainers": [{"name": "proxy", "resources": {"requests": {"cpu": "200m"}}}],
    }
    assert cpu_growth(standby, active) == 1590
    assert patch(active, active) == {}


def test_a_guaranteed_pod_grows_its_limits_too():
    standby, active = (spec_of(a_container(None, limits={"cpu": cpu})) for cpu in ("100m", "500m"))
    resources = {"requests": {"cpu": "500m"}, "limits": {"cpu": "500m"}}
    assert patch(standby, active) == {"containers": [{"name": "main", "resources": resources}]}
    assert not sizes.has_limits_of(sizes.sizes_of(standby), target(standby, active))
    assert sizes.has_limits_of(sizes.sizes_of(active), target(standby, active))


def test_nothing_is_added_or_removed_and_only_cpu_and_memory_change():
    standby = spec_of(a_container(extra={"ephemeral-storage": "1Gi"}), a_container(name="injected"))
    richer = a_container(limits={"cpu": "2"}, extra={"memory": "1Gi", "ephemeral-storage": "2Gi"})
    assert patch(standby, spec_of(richer, a_container(name="new"))) == {}


def test_resources_of_the_whole_pod_are_resized():
    standby, active = (spec_of(a_container(None), resources={"requests": {"cpu": cpu}}) for cpu in ("1", "3"))
    assert patch(standby, active) == {"resources": {"requests": {"cpu": "3"}}}
    assert cpu_growth(standby, active) == 2000


def test_room_that_an_init_container_holds_is_not_needed_again():
    standby, active = (
        spec_of(a_container(cpu), initContainers=[a_container("1", "init")]) for cpu in ("100m", "1500m")
    )
    assert cpu_growth(standby, active) == 500


@pytest.mark.parametrize(("resource", "restarts"), [("cpu", True), ("memory", False)])
def test_a_restart_policy_counts_only_for_a_resource_that_changes(resource, restarts):
    policy = [{"resourceName": resource, "restartPolicy": "RestartContainer"}]
    standby, active = (
        spec_of(a_container(cpu, extra={"memory": "1Gi"}, resizePolicy=policy)) for cpu in "12"
    )
    assert sizes.restarts_for(standby, target(standby, active)) == restarts


@pytest.mark.parametrize(
    ("status", "in_force"),
    [
        ({}, True),
        ({"observedGeneration": 2}, True),
        ({"observedGeneration": 1}, False),
        ({"conditions": [{"type": "PodResizePending", "status": "True"}]}, False),
        ({"conditions": [{"type": "PodResizeInProgress", "status": "True"}]}, False),
        ({"containerStatuses": [{"name": "main", "resources": {"requests": {"cpu": "100m"}}}]}, False),
    ],
)
def test_a_size_is_in_force_once_the_kubelet_shows_it(status, in_force):
    shown = {"containerStatuses": [{"name": "main", "resources": {"requests": {"cpu": "1000m"}}}]}
    pod = a_pod("a", "n1", "1", metadata={"generation": 2}) | {"status": shown | status}
    assert sizes.is_in_force(model_of(pod)) == in_force
