"""Rollouts whose surge pod does not fit beside the pod that it replaces."""

import pytest

from sandbox.waiting import eventually
from tests.builders import (
    a_budget,
    a_deployment,
    a_hard_quota,
    a_service,
    a_tier,
    an_adopted_tier,
    only_on,
)
from tests.integration.tenant import fewest_serving, is_pinned_where_it_runs, names_of, nodes_of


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


def test_a_rollout_on_full_nodes_finishes_one_replica_short(simulated):
    full = only_on("node-1", "node-2", "node-3")
    simulated.apply(a_service(a_tier(cpu="3", pod=full), active=3))
    old, history = names_of(simulated.status() and simulated.pods()), simulated.history()

    simulated.apply(a_service(a_tier(cpu="3100m", pod=full), active=3))
    assert not set(old) & set(names_of(simulated.status() and simulated.ready_pods(3)))
    assert not simulated.events("RolloutBlocked") and not simulated.events("PinRefused")
    assert fewest_serving(history) == 2


@pytest.mark.parametrize("active", [1, 3])
def test_a_passive_pod_covers_for_an_adopted_deployments_rollout_on_full_nodes(simulated, active):
    full, passive = only_on(*simulated.open_nodes()[: active + 2]), 2
    simulated.apply(
        a_budget(maxUnavailable=1),
        a_deployment(replicas=active, cpu="3", **full),
        a_service(an_adopted_tier(standbyRequests={"cpu": "100m"}), active=active, passive=passive),
    )
    old, history = names_of(simulated.status() and simulated.pods()), simulated.history()

    simulated.kubectl("set", "image", "deployment/web", "main=example.com/web:2")
    eventually(lambda: not set(old) & set(names_of(simulated.pods())), 90)
    assert simulated.status() and simulated.ready_pods(active + passive) and fewest_serving(history) == active


def test_a_rollout_finishes_within_a_quota_that_has_no_room_for_its_surge(simulated):
    simulated.apply(a_hard_quota(pods="2"), a_service(active=2))
    old = names_of(simulated.status() and simulated.pods())

    simulated.apply(a_service(a_tier(cpu="200m"), active=2))
    assert not set(old) & set(names_of(simulated.status(timeout=90) and simulated.ready_pods(2)))


def test_a_passive_pod_makes_way_for_its_successor(simulated):
    simulated.apply(a_service(passive=1))
    simulated.status()
    strategy = simulated.get("deployments", "shop-web-passive")["spec"]["strategy"]
    assert strategy["rollingUpdate"]["maxUnavailable"] == 1


def test_no_pod_is_stopped_for_a_rollout_if_it_is_the_last_or_its_owner_forbids_it(simulated):
    strict = a_deployment("strict", 2, "3", **only_on("node-4", "node-5"))
    strict["spec"]["strategy"] = {"rollingUpdate": {"maxUnavailable": 0}}
    simulated.apply(
        a_deployment(replicas=2, cpu="3", **only_on("node-2", "node-3")),
        a_budget(minAvailable=2),
        a_service(an_adopted_tier(), name="guarded", active=2),
        strict,
        a_service(an_adopted_tier("strict"), name="strict", active=2),
        a_service(a_tier(cpu="3", pod=only_on("node-1"))),
    )
    causes = {"shop": "its only pod", "guarded": "PodDisruptionBudget web", "strict": "maxUnavailable: 0"}
    assert all(simulated.status(name=name) for name in causes)
    old = names_of(simulated.pods())

    simulated.kubectl("rollout", "restart", "deployment/web", "deployment/strict")
    simulated.apply(a_service(a_tier(cpu="3100m", pod=only_on("node-1"))))
    for name, cause in causes.items():
        message = simulated.status("Ready", "False", name=name, reason="RolloutBlocked")["message"]
        assert "Insufficient cpu" in message and cause in message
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
