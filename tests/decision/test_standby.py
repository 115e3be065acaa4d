"""The passive form of a pod."""

from hypothesis import given
from hypothesis import strategies as st

from tests.builders import a_container, a_service, a_tier, an_object
from tests.deciding import snapshot_of
from tierwise.api.pods import PodTemplate
from tierwise.snapshot.requests import demand


def tier_of(tier, *objects):
    (service,) = snapshot_of(a_service(tier), *objects).services
    return service.tiers[0]


def test_a_resource_left_out_stays_at_the_active_amount():
    tier = tier_of(
        a_tier(
            pod={"containers": [a_container("1", extra={"memory": "1Gi"})]}, standbyRequests={"cpu": "50m"}
        )
    )
    assert tier.passive.demand == {"cpu": 50, "memory": 2**30, "pods": 1}
    assert tier.promotion == {"cpu": 950, "pods": 1}


@given(
    st.lists(st.integers(1, 4000), min_size=1, max_size=4),
    st.integers(1, 9000),
    st.integers(1, 500),
    st.data(),
)
def test_the_passive_template_requests_exactly_the_standby_total(containers, setup, sidecar, data):
    total = data.draw(st.integers(len(containers) + 1, sum(containers) + sidecar))
    pod = {
        "containers": [a_container(f"{cpu}m", f"c{index}") for index, cpu in enumerate(containers)],
        "initContainers": [
            a_container(f"{setup}m", "setup"),
            a_container(f"{sidecar}m", "proxy", restartPolicy="Always"),
        ],
    }
    tier = tier_of(a_tier(pod=pod, standbyRequests={"cpu": f"{total}m"}))

    written = PodTemplate.model_validate(tier.passive.template).spec
    assert demand(written)["cpu"] == tier.passive.demand["cpu"] == total
    assert all(
        1 <= each.resources.requests["cpu"] <= cpu
        for each, cpu in zip(written.containers, containers, strict=True)
    )


def test_no_request_falls_to_zero_or_below_the_namespaces_least():
    tier = a_tier(standbyRequests={"cpu": 0})
    limits = an_object(
        "v1", "LimitRange", "floor", spec={"limits": [{"type": "Container", "min": {"cpu": "20m"}}]}
    )
    assert tier_of(tier).passive.demand["cpu"] == 1
    assert tier_of(tier, limits).passive.demand["cpu"] == 20


def test_a_standby_request_above_the_active_one_is_a_fault():
    (service,) = snapshot_of(a_service(a_tier(standbyRequests={"cpu": "1"}))).services
    assert [fault.field for fault in service.faults] == ["spec.tiers[0].standbyRequests.cpu"]


def test_a_passive_pod_keeps_only_labels_that_bring_no_traffic():
    labels = {
        "app": "web",
        "app.kubernetes.io/name": "web",
        "example.com/route": "a",
        "sidecar.istio.io/inject": "true",
    }
    service = an_object("v1", "Service", "route", spec={"selector": {"example.com/route": "a"}})
    kept = tier_of(a_tier(labels=labels), service).passive.template["metadata"]["labels"]
    assert kept.keys() & labels.keys() == {"sidecar.istio.io/inject"}
