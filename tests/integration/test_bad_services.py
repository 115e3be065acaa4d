"""A service that cannot run says why, and costs the others nothing."""

import pytest

from sandbox.waiting import eventually
from tests.builders import (
    a_deployment,
    a_policy,
    a_service,
    a_sized_service,
    a_tier,
    an_adopted_tier,
    an_object,
)
from tests.integration.tenant import names_of


def test_each_bad_service_gets_its_reason_and_the_good_one_runs(tenant):
    imageless = {"name": "web", "template": {"spec": {"containers": [{"name": "main"}]}}}
    # With the most replicas that a tier may have, 1 - exp(-0.2 * (1 - 100 / 10000)) is 17.96%.
    bad = {
        "TargetUnreachable": (
            "best reachable is 17.96%",
            a_sized_service(a_tier(serviceRate=1), name="slow"),
        ),
        "WorkloadNotFound": ("no Deployment ghost", a_service(an_adopted_tier("ghost"), name="lost")),
        "NoRoom": ("cpu", a_service(a_tier(cpu="5000"), name="huge")),
        "NameTaken": ("Deployment taken-web", a_service(name="taken")),
        "InvalidSpec": (
            "spec.tiers[0].template.spec.tolerations",
            a_service(a_tier(pod={"tolerations": "all"}), name="odd"),
        ),
        "ApplyFailed": ("image", a_service(imageless, name="blank")),
    }
    tenant.apply(a_deployment("taken-web"))
    tenant.apply(a_policy(), *(service for _, service in bad.values()), a_service())

    tenant.status()
    for reason, (words, service) in bad.items():
        assert (
            words
            in tenant.status("Ready", "False", name=service["metadata"]["name"], reason=reason)["message"]
        )
        assert words in eventually(lambda reason=reason: tenant.events(reason))[0]
    assert names_of(tenant.list("deployments")) == ["shop-web", "taken-web"]
    assert "ownerReferences" not in tenant.get("deployments", "taken-web")["metadata"]


def test_a_running_service_is_left_as_it_is_when_its_policy_goes_or_its_demand_cannot_fit(tenant):
    tenant.apply(a_policy(), a_sized_service())
    running = names_of(tenant.status() and tenant.pods())

    tenant.apply(a_sized_service(demand=200_000))
    tenant.status("Ready", "False", reason="NoRoom")
    tenant.delete("replicationpolicies", "gold")
    assert tenant.status("Ready", "False", reason="PolicyNotFound")["active"] == len(running)
    assert names_of(tenant.pods()) == running


def test_pods_that_a_quota_refuses_are_reported(tenant):
    tenant.apply(an_object("v1", "ResourceQuota", "tight", spec={"hard": {"limits.cpu": "9"}}))
    eventually(lambda: tenant.get("resourcequotas", "tight").get("status", {}).get("hard"))

    tenant.apply(a_service(active=2))
    assert "must specify limits.cpu" in tenant.status("Ready", "False", reason="PodsRefused")["message"]


@pytest.mark.parametrize("mistake", [{"restartPolicy": "Never"}, {"nodeSelecter": {"disk": "ssd"}}], ids=str)
def test_a_service_that_the_api_server_refuses_holds_no_room_until_it_is_mended(simulated, mistake):
    def bad(**pod):
        tier = a_tier(cpu="3", pod=pod, standbyRequests={"cpu": "10m"})
        return a_service(tier, name="bad", active=5, passive=1)

    simulated.apply(bad(**mistake))
    refused = simulated.status("Ready", "False", name="bad", reason="ApplyFailed")
    assert next(iter(mistake)) in refused["message"] and not simulated.reserves()

    simulated.apply(a_service(a_tier(cpu="3"), active=6))
    simulated.status()
    assert simulated.operator.process.log.read_text().count(f"Cannot apply Deployment {simulated.name}/") == 1

    version = simulated.get("multitierservices", "bad")["metadata"]["resourceVersion"]
    simulated.delete("multitierservices", "shop")
    simulated.operator.process.kill()
    simulated.operator.start()
    assert simulated.get("multitierservices", "bad")["metadata"]["resourceVersion"] == version

    simulated.apply(bad())
    simulated.status(name="bad")


def test_a_refusal_is_tried_again_and_ends_when_its_cause_does(tenant):
    tenant.apply(an_object("v1", "ResourceQuota", "tight", spec={"hard": {"services": "0"}}))
    eventually(lambda: tenant.get("resourcequotas", "tight").get("status", {}).get("hard"))
    tenant.apply(a_service())
    tenant.status("Admitted", "False", reason="ApplyFailed")

    tenant.delete("resourcequotas", "tight")
    tenant.status()


def test_deleting_a_namespace_is_no_error(tenant):
    tenant.apply(a_policy(), a_sized_service(), a_service(name="other", passive=1))
    assert tenant.status() and tenant.status(name="other")
    seen = len(tenant.operator.process.log.read_text())

    tenant.client.delete(f"/api/v1/namespaces/{tenant.name}")
    eventually(lambda: not tenant.list("multitierservices") and not tenant.list("pods"), timeout=60)
    eventually(lambda: tenant.name not in tenant.operator.get("/metrics"))
    assert "WARNING" not in tenant.operator.process.log.read_text()[seen:]


def test_a_refused_change_to_a_running_service_takes_no_more_room(simulated):
    def running(cpu, **pod):
        tier = a_tier(cpu=cpu, pod=pod, standbyRequests={"cpu": "10m"})
        return a_service(tier, name="running", active=5, passive=1)

    simulated.apply(running("100m"))
    (pool,) = simulated.status(name="running") and simulated.reserves()

    simulated.apply(running("3", restartPolicy="Never"))
    simulated.status("Admitted", "False", name="running", reason="ApplyFailed")
    simulated.apply(a_service(a_tier(cpu="3"), active=6))
    simulated.status(timeout=20)
    assert [each["spec"] for each in simulated.reserves()] == [pool["spec"]]
