"""Rollouts whose surge pod does not fit beside the pod that it replaces."""

from sandbox.waiting import eventually
from tests.builders import (
    HOST,
    REQUIRED,
    a_deployment,
    a_service,
    a_tier,
    an_adopted_tier,
    node_terms,
)
from tests.integration.tenant import is_pinned_where_it_runs, names_of, nodes_of


def only_on(*nodes):
    return {"affinity": {"nodeAffinity": {REQUIRED: node_terms(HOST, *nodes)}}}


def test_surge_pods_are_pinned_to_the_cheapest_nodes(simulated):
    for node in ("node-1", "node-2", "node-3"):
        simulated.change_node(
            node,
            *({"metadata": {"annotations": {"tierwise.dev/hourly-cost": cost}}} for cost in ("50", None)),
        )
    simulated.apply(a_service(a_tier(cpu="3"), active=2))
    old = names_of(simulated.status() and simulated.pods())

    simulated.apply(a_service(a_tier(cpu="3100m"), active=2))
    new = simulated.status() and simulated.pods()
    assert not set(old) & set(names_of(new)) and all(map(is_pinned_where_it_runs, new))
    assert set(nodes_of(new)) < {"node-4", "node-5", "node-6"}


def test_a_rollout_on_full_nodes_finishes_by_stopping_an_old_pod_first(simulated):
    full = only_on("node-1", "node-2", "node-3")
    simulated.apply(a_service(a_tier(cpu="3", pod=full), active=3))
    old = names_of(simulated.status() and simulated.pods())

    simulated.apply(a_service(a_tier(cpu="3100m", pod=full), active=3))
    assert not set(old) & set(names_of(simulated.status() and simulated.pods()))
    assert not simulated.events("RolloutBlocked") and not simulated.events("PinRefused")
    deployment = simulated.get("deployments", "shop-web")
    assert deployment["spec"]["strategy"]["rollingUpdate"]["maxUnavailable"] == "25%"
    # Created, changed, given maxUnavailable and relieved of it, with a revision annotation for two of those.
    assert deployment["metadata"]["generation"] <= 6


def test_a_passive_pod_makes_way_for_its_successor(simulated):
    simulated.apply(a_service(passive=1))
    simulated.status()
    strategy = simulated.get("deployments", "shop-web-passive")["spec"]["strategy"]
    assert strategy["rollingUpdate"]["maxUnavailable"] == 1


def test_the_last_replica_and_adopted_ones_are_not_stopped_for_a_rollout(simulated):
    simulated.apply(
        a_deployment(replicas=2, cpu="3", **only_on("node-2", "node-3")),
        a_service(an_adopted_tier(), name="theirs", active=2),
        a_service(a_tier(cpu="3", pod=only_on("node-1"))),
    )
    old = names_of(simulated.status() and simulated.status(name="theirs") and simulated.pods())

    simulated.kubectl("rollout", "restart", "deployment/web")
    simulated.apply(a_service(a_tier(cpu="3100m", pod=only_on("node-1"))))
    for name in ("shop", "theirs"):
        status = simulated.status("Ready", "False", name=name, reason="RolloutBlocked")
        assert "Insufficient cpu" in status["message"]
    assert set(old) < set(names_of(simulated.pods()))


def test_a_renamed_tier_serves_until_its_successor_is_ready(tenant):
    tenant.apply(a_service(a_tier("web"), passive=1))
    tenant.status()

    tenant.apply(a_service(a_tier("front", pod={"schedulingGates": [{"name": "example.com/hold"}]})))
    assert "Deployment shop-web of a former tier stays" in tenant.status("Ready", "False")["message"]
    eventually(lambda: names_of(tenant.list("deployments")) == ["shop-front", "shop-web"])
    assert names_of(tenant.list("services")) == ["shop-front", "shop-web"]

    tenant.apply(a_service(a_tier("front")))
    eventually(lambda: names_of(tenant.list("deployments") + tenant.list("services")) == ["shop-front"] * 2)


def test_a_former_tier_that_holds_the_only_room_is_named(simulated):
    simulated.apply(a_service(a_tier("web", "3", pod=only_on("node-1"))))
    simulated.status()

    simulated.apply(a_service(a_tier("front", "3", pod=only_on("node-1"))))
    assert "Deployment shop-web" in simulated.status("Ready", "False", reason="NoRoom")["message"]
    simulated.delete("deployments", "shop-web")
    simulated.status()
