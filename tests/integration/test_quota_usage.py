"""Our count of what pods take of a quota, against the API server's own."""

import uuid

import pytest

from sandbox.client import ApiError
from sandbox.waiting import eventually
from tests.builders import REQUIRED, ZONE, a_container, a_service, a_tier, an_object
from tests.deciding import item_of, snapshot_of
from tests.decision.test_quotas import a_quota, priority
from tests.integration.tenant import Tenant
from tierwise.decision.quotas import quota_limits, quota_shortage

COUNTS = {"pods": "99", "count/pods": "99"}
COMPUTE = {
    f"{kind}{resource}": "1Ti" for kind in ("", "requests.", "limits.") for resource in ("cpu", "memory")
} | COUNTS
OTHERS = dict.fromkeys(
    (
        *(f"{kind}ephemeral-storage" for kind in ("", "requests.", "limits.")),
        *("hugepages-2Mi", "requests.hugepages-2Mi", "requests.example.com/gpu"),
    ),
    "1Ti",
)
ELSEWHERE = {"topologyKey": ZONE, "namespaceSelector": {}, "labelSelector": {"matchLabels": {"a": "b"}}}
PREFERRED = {"preferredDuringSchedulingIgnoredDuringExecution": [{"weight": 1, "podAffinityTerm": ELSEWHERE}]}


def sized(name="main", cpu="100m", most="200m", **fields):
    return a_container(cpu, name, extra={"memory": "10Mi"}, limits={"cpu": most, "memory": "30Mi"}, **fields)


def shapes(name):
    """Pod specs by name. `name` is that of a RuntimeClass and of a PriorityClass."""
    special = {"example.com/gpu": 2, "hugepages-2Mi": "4Mi", "ephemeral-storage": "1G", "cpu": "300m"}
    specs = {
        "plain": {"containers": [sized(), sized("second", "0.25", "1")]},
        "bare": {"containers": [a_container(None)]},
        "limited": {"containers": [a_container(None, limits=special)]},
        "sidecar": {"initContainers": [sized("side", restartPolicy="Always"), sized("init", "1", "1100m")]},
        "overhead": {"runtimeClassName": name, "containers": [a_container(limits={"cpu": "1"})]},
        "whole": {"resources": {"requests": {"cpu": "1"}, "limits": {"memory": "1Gi"}}},
        "urgent": {"priorityClassName": name},
        "preferring": {"affinity": {"podAffinity": PREFERRED}},
        "avoiding": {"affinity": {"podAntiAffinity": {REQUIRED: [ELSEWHERE]}}},
    }
    return {shape: {"containers": [sized()], **spec} for shape, spec in specs.items()}


def quotas(name):
    scoped = {
        "effortless": (COUNTS, {"scopes": ["BestEffort"]}),
        "lasting": (COMPUTE, {"scopes": ["NotBestEffort", "NotTerminating"]}),
        "brief": (COMPUTE, {"scopes": ["Terminating"]}),
        "across": (COMPUTE, {"scopes": ["CrossNamespacePodAffinity"]}),
        "in": (COMPUTE, priority("In", name)),
        "not-in": (COMPUTE, priority("NotIn", name)),
        "classed": (COMPUTE, priority("Exists")),
        "classless": (COMPUTE, priority("DoesNotExist")),
    }
    return [
        a_quota(COMPUTE | OTHERS, "all"),
        *(a_quota(hard, n, **scope) for n, (hard, scope) in scoped.items()),
    ]


@pytest.fixture
def space(sandbox):
    """A namespace, with a RuntimeClass and a PriorityClass of its name."""
    tenant = Tenant(sandbox.client, f"quota-{uuid.uuid4().hex[:8]}")
    overhead = {"podFixed": {"cpu": "250m", "memory": "7Mi"}}
    tenant.apply(
        an_object("node.k8s.io/v1", "RuntimeClass", tenant.name, handler="vm", overhead=overhead),
        an_object("scheduling.k8s.io/v1", "PriorityClass", tenant.name, value=1),
    )
    yield tenant
    tenant.client.delete(tenant.path("pods"), gracePeriodSeconds=0)
    doomed = (f"{kind}/{tenant.name}" for kind in ("runtimeclass", "priorityclass", "namespace"))
    tenant.client.kubectl("delete", "--wait=false", *doomed)


def create(space, name, spec, **metadata):
    space.client.create(space.path("pods"), {"metadata": {"name": name, **metadata}, "spec": spec})


def snapshot(space, *tiers, pods=True):
    service = a_service(*tiers, metadata={"namespace": space.name})
    runtime = space.client.get(f"/apis/node.k8s.io/v1/runtimeclasses/{space.name}")
    listed = ("ResourceQuota", "LimitRange", *["Pod"] * pods)
    found = [each | {"kind": kind} for kind in listed for each in space.list(f"{kind.lower()}s")]
    return snapshot_of(service, runtime, *found)


def reported(space):
    """By quota, what it has and what the API server says is used of it."""
    found = [item_of(each | {"kind": "ResourceQuota"}).model for each in space.list("resourcequotas")]
    assert all(quota.used.keys() == quota.hard.keys() for quota in found)
    return {f"{space.name}/{quota.metadata.name}": quota for quota in found}


def tiers_of(specs):
    return [a_tier(shape, pod=spec) for shape, spec in specs.items()]


@pytest.mark.parametrize(
    "defaults", [{}, {"default": {"cpu": "2", "memory": "64Mi"}, "defaultRequest": {"cpu": "50m"}}]
)
def test_a_template_is_charged_what_its_pod_is(space, defaults):
    specs = shapes(space.name)
    if defaults:
        space.apply(
            an_object("v1", "LimitRange", "usual", spec={"limits": [{"type": "Container", **defaults}]})
        )
    for shape, spec in specs.items():
        create(space, shape, spec)
    space.apply(*quotas(space.name))
    used = {name: quota.used for name, quota in eventually(lambda: reported(space)).items()}

    ours = {name: dict.fromkeys(amounts, 0) for name, amounts in used.items()}
    for quota in quota_limits(snapshot(space, *tiers_of(specs), pods=False), ()):
        for group, usage in quota.usage.items():
            for resource, amount in usage.items():
                ours[quota.name][resource] += amount * (group.role == "active")
    assert ours == used


def test_live_pods_leave_the_room_that_the_api_server_says(space):
    specs = shapes(space.name) | {"brief": {"containers": [sized()], "activeDeadlineSeconds": 999}}
    for shape, spec in specs.items():
        create(space, shape, spec)
    create(space, "gated", specs["urgent"] | {"schedulingGates": [{"name": "wait"}]})
    create(space, "failed", {"containers": [sized(cpu="99", most="99")], "nodeName": space.open_nodes()[0]})
    create(space, "leaving", specs["plain"], annotations={"sandbox.tierwise.dev/stop-seconds": "300"})
    create(space, "grown", specs["urgent"])
    eventually(lambda: space.get("pods", "failed")["status"]["phase"] == "Failed")
    for name in ("leaving", "grown"):
        eventually(lambda name=name: space.get("pods", name)["status"]["phase"] == "Running")
    space.client.delete(space.path("pods", "leaving"), gracePeriodSeconds=300)
    space.kubectl(
        "patch",
        "pod",
        "grown",
        "--subresource=resize",
        "-p",
        '{"spec": {"containers": [{"name": "main", "resources": {"requests": {"cpu": "150m"}}}]}}',
    )
    space.apply(*quotas(space.name))

    def agreed():
        theirs = reported(space)
        ours = quota_limits(snapshot(space, *tiers_of(specs)), ())
        assert {quota.name for quota in ours} == theirs.keys()
        for quota in ours:
            hard, used = theirs[quota.name].hard, theirs[quota.name].used
            assert quota.room == {resource: hard[resource] - used[resource] for resource in hard}, quota.name
        return True

    eventually(agreed)


def test_there_is_a_shortage_exactly_when_the_api_server_refuses_a_pod(space):
    space.apply(a_quota({"requests.cpu": "4", "limits.cpu": "500m"}))
    eventually(lambda: reported(space))

    def shortage(container):
        taken = snapshot(space, a_tier(pod={"containers": [container]}))
        return quota_shortage(taken.objects, next(taken.roles()))

    assert "to set limits.cpu" in shortage(a_container())
    with pytest.raises(ApiError, match=r"must specify limits\.cpu"):
        create(space, "unlimited", {"containers": [a_container()]})
    for name in ("first", "second"):
        assert shortage(sized()) is None
        create(space, name, {"containers": [sized()]})
    assert "has 100m of limits.cpu left" in shortage(sized())
    with pytest.raises(ApiError, match="exceeded quota"):
        create(space, "third", {"containers": [sized()]})
