"""A replica that is marked for a peer runs nowhere, so a mark must not take a running one away."""

from sandbox.waiting import eventually
from tests.builders import a_deployment, a_peer, a_resource, a_service, an_adopted_tier
from tests.integration.tenant import names_of


def restart(tenant, count):
    old = set(names_of(tenant.pods()))
    tenant.kubectl("rollout", "restart", "deployment/web")
    eventually(lambda: not old & set(names_of(tenant.pods())), timeout=90)
    tenant.ready_pods(count)


def test_more_adopted_replicas_than_nodes_survive_a_restart(simulated):
    simulated.apply(a_deployment(replicas=10))
    simulated.ready_pods(10)
    simulated.apply(a_peer(), a_service(an_adopted_tier(), active=10))
    simulated.status()

    restart(simulated, 10)
    eventually(lambda: simulated.status()["active"] == 10)


def test_a_recreated_deployment_comes_back_although_a_peer_is_cheaper(simulated):
    deployment = a_deployment(replicas=2)
    deployment["spec"]["strategy"] = {"type": "Recreate"}
    # Long enough that the operator stops waiting for the old pods, and plans afresh while none runs.
    deployment["spec"]["template"]["metadata"]["annotations"] = {"sandbox.tierwise.dev/stop-seconds": "5"}
    simulated.apply(deployment)
    simulated.ready_pods(2)
    simulated.apply(a_peer(cost=0.01), a_resource("ClusterPlacement", "default", burst="WhenCheaper"))
    simulated.apply(a_service(an_adopted_tier(), active=2))
    simulated.status()

    restart(simulated, 2)
    eventually(lambda: simulated.status()["active"] == 2)


def test_a_drained_adopted_pod_joins_a_sibling(simulated):
    simulated.apply(a_deployment(replicas=6))
    pods = simulated.ready_pods(6)
    simulated.apply(a_peer(), a_service(an_adopted_tier(), active=6))
    simulated.status()

    simulated.cordon(pods[0]["spec"]["nodeName"])
    simulated.client.kubectl("drain", pods[0]["spec"]["nodeName"], "--timeout=60s")
    simulated.ready_pods(6, without=pods[0])


def test_our_own_deployment_keeps_its_count_through_a_drain_and_is_ready(simulated):
    simulated.apply(a_peer(), a_service(active=6))
    simulated.status()

    simulated.cordon("node-1")
    simulated.client.kubectl("drain", "node-1", "--timeout=60s")
    simulated.status("Bursting")
    eventually(lambda: simulated.status()["active"] == 5)
    assert simulated.get("deployments", "shop-web")["spec"]["replicas"] == len(simulated.pods()) == 6


def test_a_tier_that_runs_nowhere_is_not_ready(simulated):
    simulated.apply(a_peer(cost=0.01), a_resource("ClusterPlacement", "default", burst="WhenCheaper"))
    simulated.apply(a_service())
    assert "web" in simulated.status("Ready", "False", reason="AllReplicasMarked")["message"]
