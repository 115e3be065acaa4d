"""A service that cannot run says why, and costs the others nothing."""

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
    tenant.apply(an_object("v1", "ResourceQuota", "tight", spec={"hard": {"pods": "1"}}))
    eventually(lambda: tenant.get("resourcequotas", "tight").get("status", {}).get("hard"))

    tenant.apply(a_service(active=2))
    assert "exceeded quota" in tenant.status("Ready", "False", reason="PodsRefused")["message"]
