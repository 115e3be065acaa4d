"""A service with templates, from `kubectl apply` to `kubectl delete`."""

from pathlib import Path

from sandbox.conditions import find_condition
from sandbox.waiting import eventually
from tests.builders import (
    HOST,
    REQUIRED,
    a_container,
    a_deployment,
    a_peer,
    a_policy,
    a_resource,
    a_service,
    a_sized_service,
    a_tier,
)
from tests.integration.tenant import is_pinned_where_it_runs, names_of, nodes_of

EXAMPLE = Path(__file__).parents[2] / "examples" / "shop.yaml"


def test_the_example_is_sized_and_ready_with_every_pod_on_its_planned_node(tenant):
    tenant.kubectl("apply", "-f", EXAMPLE)
    status = tenant.status(timeout=180)

    assert [(len(tier["active"]), len(tier["passive"])) for tier in status["tiers"]] != [(1, 0)] * 3
    assert status["prediction"]["withinTarget"] >= 0.95
    assert all(map(is_pinned_where_it_runs, tenant.pods()))
    for tier in status["tiers"]:
        assert len(set(tier["active"] + tier["passive"])) == len(tier["active"] + tier["passive"])
        for role in ("active", "passive"):
            assert (
                nodes_of(tenant.pods(f"tierwise.dev/tier={tier['name']},tierwise.dev/role={role}"))
                == tier[role]
            )
    assert "95%" in eventually(lambda: tenant.events("TargetMet"))[0]
    assert status["tiers"][0]["active"][0] in eventually(lambda: tenant.events("Placed"))[0]


def test_replicas_are_packed_on_the_cheapest_nodes(simulated):
    for node in ("node-5", "node-6"):
        simulated.change_node(
            node,
            *({"metadata": {"annotations": {"tierwise.dev/hourly-cost": cost}}} for cost in ("0.25", None)),
        )
    simulated.apply(
        a_resource("ClusterPlacement", "default"), a_service(a_tier("web", "1"), a_tier("app", "2"), active=2)
    )
    simulated.status()

    assert nodes_of(simulated.pods()) == ["node-5", "node-5", "node-6", "node-6"]
    summary = simulated.client.get("/apis/tierwise.dev/v1alpha1/clusterplacements/default")["status"]
    assert (summary["nodes"], summary["nodeCost"], summary["bound"], summary["admitted"]) == (2, 0.5, 0.5, 1)


def test_a_service_sends_traffic_to_active_pods_only(tenant):
    tenant.apply(
        a_service(
            a_tier(pod={"containers": [a_container(ports=[{"containerPort": 80}])]}), active=2, passive=1
        )
    )
    tenant.status()

    active = names_of(tenant.pods("tierwise.dev/role=active"))
    eventually(lambda: tenant.serving("shop-web") == active)
    assert len(tenant.pods()) == 3


def test_a_tier_that_gains_a_port_trades_its_headless_service_for_an_address(tenant):
    tenant.apply(a_service())
    tenant.status()
    assert tenant.get("services", "shop-web")["spec"]["clusterIP"] == "None"

    tenant.apply(a_service(a_tier(pod={"containers": [a_container(ports=[{"containerPort": 80}])]})))
    tenant.status()
    assert tenant.get("services", "shop-web")["spec"]["clusterIP"] != "None"


def test_a_change_of_demand_adds_and_removes_pods_and_moves_none(tenant):
    tenant.apply(a_policy(), a_sized_service(demand=50))
    assert tenant.status()["active"] == 2
    first = names_of(tenant.pods())

    tenant.apply(a_sized_service(demand=150))
    assert tenant.status()["active"] == 4
    grown = tenant.pods()
    assert set(first) < set(names_of(grown)) and all(map(is_pinned_where_it_runs, grown))

    tenant.apply(a_sized_service(demand=10))
    assert tenant.status()["active"] == 1
    assert set(names_of(tenant.pods())) < set(names_of(grown))


def test_shrinking_removes_the_pods_on_the_dearest_nodes(simulated):
    simulated.apply(a_service(active=5))
    pods = sorted(simulated.status() and simulated.pods(), key=lambda pod: pod["metadata"]["name"])
    cheap = nodes_of(pods[1::2])
    for node in cheap:
        simulated.change_node(
            node,
            *({"metadata": {"annotations": {"tierwise.dev/hourly-cost": cost}}} for cost in ("0.1", None)),
        )

    simulated.apply(a_service(active=2))
    simulated.status()
    assert nodes_of(simulated.pods()) == cheap


def test_a_rollout_keeps_the_planned_nodes_even_with_a_replica_on_every_node(simulated):
    simulated.apply(a_service(active=6))
    simulated.status()
    old = names_of(simulated.pods())

    simulated.apply(a_service(a_tier(cpu="200m"), active=6))
    simulated.status()
    new = simulated.pods()
    assert not set(old) & set(names_of(new))
    assert nodes_of(new) == simulated.open_nodes() and all(map(is_pinned_where_it_runs, new))


def test_what_does_not_fit_is_marked_for_a_peer_and_returns_with_room(simulated):
    simulated.cordon("node-1")
    simulated.apply(a_peer(cost=0.5), a_service(active=6))
    assert simulated.status("Bursting")["tiers"][0]["burst"] == {"east": 1}
    assert simulated.status()["active"] == len(simulated.pods()) == 5
    peer = simulated.client.get("/apis/tierwise.dev/v1alpha1/federationpeers/east")["status"]
    assert (peer["replicas"], peer["hourlyCost"]) == (1, 0.5)

    simulated.client.kubectl("uncordon", "node-1")
    simulated.ready_pods(6)
    assert simulated.status()["burst"] == 0
    assert not find_condition(simulated.get("multitierservices", "shop"), "Bursting")


def test_deployments_carry_anti_affinity_and_none_of_the_services_labels(tenant):
    tenant.apply(a_service(metadata={"labels": {"app.kubernetes.io/instance": "argo"}}))
    tenant.status()

    deployment = tenant.get("deployments", "shop-web")
    terms = deployment["spec"]["template"]["spec"]["affinity"]["podAntiAffinity"][REQUIRED]
    assert {term["topologyKey"] for term in terms} == {HOST}
    assert "app.kubernetes.io/instance" not in deployment["metadata"]["labels"]
    assert "tierwise.dev/role" not in deployment["spec"]["selector"]["matchLabels"]


def test_a_child_that_is_edited_or_deleted_is_put_back(tenant):
    tenant.apply(a_service(active=2))
    tenant.status()

    tenant.kubectl("scale", "deployment/shop-web", "--replicas=1")
    tenant.delete("services", "shop-web")
    eventually(
        lambda: tenant.get("deployments", "shop-web")["spec"]["replicas"] == 2 and tenant.list("services")
    )


def test_a_removed_tier_goes_and_a_deleted_service_takes_all_that_was_made_for_it(tenant):
    tiers = [a_tier(name, standbyRequests={"cpu": "10m"}) for name in ("web", "app")]
    tenant.apply(a_deployment("bystander"), a_service(*tiers, passive=1))
    tenant.status()

    tenant.apply(a_service(tiers[0], passive=1))
    eventually(lambda: names_of(tenant.list("deployments")) == ["bystander", "shop-web", "shop-web-passive"])
    assert tenant.reserves()

    tenant.delete("multitierservices", "shop")
    eventually(lambda: names_of(tenant.list("deployments")) == ["bystander"], timeout=90)
    eventually(lambda: not tenant.list("services") and not tenant.reserves() and len(tenant.pods()) == 1)
