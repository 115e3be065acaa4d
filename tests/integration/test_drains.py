"""Drains that a PodDisruptionBudget would block for ever."""

from sandbox.waiting import eventually
from tests.builders import a_budget, a_deployment, a_service, a_tier, an_adopted_tier, only_on, slow_to_start
from tests.integration.tenant import fewest_serving, names_of, nodes_of

WEB = {"app": "web"}


def drain(tenant, node):
    tenant.cordon(node)
    tenant.client.kubectl("drain", node, "--timeout=60s")


def test_the_only_replica_gets_a_ready_successor_first(simulated):
    simulated.apply(a_deployment(**slow_to_start(1)), a_budget(minAvailable=1), a_service(an_adopted_tier()))
    (old,) = simulated.status() and simulated.pods()
    history = simulated.history()

    drain(simulated, old["spec"]["nodeName"])
    assert nodes_of(simulated.ready_pods(1, without=old)) == simulated.status()["tiers"][0]["active"]
    assert fewest_serving(history) == 1 and simulated.get("deployments", "web")["spec"]["replicas"] == 1


def test_with_no_room_a_condition_says_so_and_other_services_go_on(simulated):
    stuck = a_tier(labels=WEB, pod=only_on("node-1"))
    simulated.apply(a_budget(minAvailable=1), a_service(stuck))
    (old,) = simulated.status() and simulated.pods()

    simulated.cordon("node-1")
    assert "a budget blocks its eviction" in simulated.status("Moving", "False", reason="NoRoom")["message"]
    simulated.apply(a_service(name="blog"))
    simulated.status(name="blog")

    simulated.client.kubectl("uncordon", "node-1")
    assert names_of(simulated.status() and simulated.pods("app=web")) == names_of([old])


def test_on_full_nodes_a_passive_pod_lets_the_drain_finish(simulated):
    tier = a_tier(cpu="4", labels=WEB, pod=only_on("node-1", "node-2"), standbyRequests={"cpu": "100m"})
    simulated.apply(a_budget(minAvailable=1), a_service(tier, passive=1))
    (node,) = simulated.status()["tiers"][0]["active"]
    history = simulated.history()

    drain(simulated, node)
    assert simulated.status("FailedOver", reason="Promoted") and fewest_serving(history) == 1
    eventually(lambda: simulated.get("deployments", "shop-web")["spec"]["replicas"] == 1)


def test_a_drain_finishes_although_every_replica_is_unready(simulated):
    simulated.apply(
        a_budget(minAvailable=1), a_service(a_tier(labels=WEB, pod=slow_to_start(3600)), active=2)
    )
    eventually(lambda: [pod["status"]["phase"] for pod in simulated.pods()] == ["Running"] * 2)
    node = nodes_of(simulated.pods())[0]

    drain(simulated, node)
    eventually(lambda: len(simulated.pods()) == 2 and node not in nodes_of(simulated.pods()))


def test_a_cordon_alone_moves_nothing_and_a_budget_that_allows_nothing_is_named(simulated):
    simulated.apply(
        a_budget(maxUnavailable=0),
        a_service(a_tier(labels=WEB, pod=only_on("node-1", "node-2"))),
        a_service(a_tier(pod=only_on("node-1", "node-2")), name="blog"),
    )
    (node,) = simulated.status()["tiers"][0]["active"]
    assert simulated.status(name="blog")["tiers"][0]["active"] == [node]
    history = simulated.history()

    simulated.cordon(node)
    assert "PodDisruptionBudget web" in simulated.status("Moving", "False", reason="MoveBlocked")["message"]
    assert not history.changes()
