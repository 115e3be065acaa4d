"""Gates and pins, against the real scheduler."""

from sandbox.conditions import find_condition
from sandbox.waiting import eventually
from tests.builders import (
    HOST,
    REQUIRED,
    ZONE,
    a_deployment,
    a_pod,
    a_service,
    a_tier,
    node_terms,
    pod_affinity,
)
from tests.integration.tenant import PLANNED, is_pinned_where_it_runs, nodes_of


def test_a_deleted_pods_successor_takes_its_place(simulated):
    simulated.apply(a_service(active=2))
    before = simulated.status() and simulated.pods()

    simulated.delete("pods", before[0]["metadata"]["name"])
    after = simulated.ready_pods(2, without=before[0])
    assert nodes_of(after) == nodes_of(before) and all(map(is_pinned_where_it_runs, after))


def test_a_successor_goes_elsewhere_when_its_predecessor_is_slow_to_terminate(simulated):
    simulated.apply(a_service())
    (slow,) = simulated.status() and simulated.pods()
    name = slow["metadata"]["name"]
    simulated.client.patch(
        simulated.path("pods", name),
        {"metadata": {"annotations": {"sandbox.tierwise.dev/stop-seconds": "600"}}},
    )

    simulated.delete("pods", name)
    (successor,) = simulated.ready_pods(1, without=slow)
    assert is_pinned_where_it_runs(successor) and nodes_of([successor]) != nodes_of([slow])
    assert len(simulated.list("pods")) == 2


def test_every_one_of_a_pods_ored_affinity_terms_is_pinned(tenant):
    allowed = tenant.open_nodes()[-2:]
    tenant.apply(
        a_service(
            a_tier(pod={"affinity": {"nodeAffinity": {REQUIRED: node_terms(HOST, *allowed)}}}), active=2
        )
    )
    tenant.status()

    assert nodes_of(tenant.pods()) == allowed and all(map(is_pinned_where_it_runs, tenant.pods()))


def test_a_strangers_anti_affinity_keeps_our_pod_off_the_only_free_node(simulated):
    repelling = pod_affinity("podAntiAffinity", HOST, app="web")
    simulated.apply(a_pod("stranger", "node-3", affinity=repelling))
    simulated.ready_pods(1)

    simulated.apply(a_service(a_tier("web", labels={"app": "web"}), a_tier("app")))
    web, _ = simulated.status()["tiers"]
    assert web["active"] != ["node-3"] and not simulated.events("PinRefused")


def test_the_scheduler_accepts_pins_that_follow_spread_and_affinity(simulated):
    spread = {
        "maxSkew": 1,
        "topologyKey": ZONE,
        "whenUnsatisfiable": "DoNotSchedule",
        "labelSelector": {"matchLabels": {"app": "web"}},
    }
    web = a_tier("web", "3", labels={"app": "web"}, pod={"topologySpreadConstraints": [spread]})
    cache = a_tier("cache", pod={"affinity": pod_affinity("podAffinity", HOST, app="web")})
    simulated.apply(a_service(cache, web, active=3))
    placed_cache, placed_web = simulated.status()["tiers"]

    zones = {
        simulated.client.get(f"/api/v1/nodes/{node}")["metadata"]["labels"][ZONE]
        for node in placed_web["active"]
    }
    assert len(zones) == 3 and placed_cache["active"] == placed_web["active"]
    assert all(map(is_pinned_where_it_runs, simulated.pods()))


def test_a_pinned_pod_that_cannot_run_is_replaced_and_other_gates_are_left_alone(tenant):
    theirs = [{"name": "example.com/hold"}]

    def pinned_pod(other_than=None):
        pods = [
            pod
            for pod in tenant.pods()
            if pod["metadata"].get("annotations", {}).get(PLANNED, other_than) != other_than
        ]
        assert len(pods) == 1 and pods[0]["spec"]["schedulingGates"] == theirs
        return pods[0]

    def lift(pod):
        tenant.client.patch(tenant.path("pods", pod["metadata"]["name"]), {"spec": {"schedulingGates": None}})

    tenant.apply(a_service(a_tier(pod={"schedulingGates": theirs})))
    first = eventually(pinned_pod)
    closed = first["metadata"]["annotations"][PLANNED]
    tenant.cordon(closed)
    lift(first)

    lift(eventually(lambda: pinned_pod(other_than=closed)))
    assert tenant.status()["tiers"][0]["active"] != [closed]
    assert closed in tenant.events("PinRefused")[0]


def test_a_drain_finishes_and_the_pods_are_pinned_elsewhere(simulated):
    simulated.apply(a_service(a_tier(standbyRequests={"cpu": "10m"}), active=2, passive=1))
    (drained,) = simulated.status()["tiers"][0]["passive"]

    simulated.cordon(drained)
    simulated.client.kubectl("drain", drained, "--timeout=60s")
    eventually(
        lambda: nodes_of(simulated.reserves()) == simulated.status()["tiers"][0]["passive"] != [drained]
    )
    assert all(map(is_pinned_where_it_runs, simulated.pods()))


def test_a_pod_with_no_planned_node_is_released_for_a_node_autoscaler_to_see(simulated):
    simulated.apply(a_service(active=6))
    victim = (simulated.status() and simulated.pods())[0]
    simulated.cordon(victim["spec"]["nodeName"])

    simulated.delete("pods", victim["metadata"]["name"])

    def unschedulable():
        return [
            pod
            for pod in simulated.pods()
            if (find_condition(pod, "PodScheduled") or {}).get("reason") == "Unschedulable"
        ]

    (pending,) = eventually(unschedulable)
    assert "nodeAffinity" not in pending["spec"]["affinity"]
    assert "cordoned" in simulated.status("Ready", "False", reason="NoRoom")["message"]
    assert len(simulated.pods()) == 6


def test_other_deployments_in_the_namespace_are_not_touched(tenant):
    tenant.apply(a_service())
    tenant.status()

    tenant.apply(a_deployment("bystander"))
    (pod,) = tenant.ready_pods(1, "app=bystander")
    assert "affinity" not in pod["spec"] and "tierwise" not in str(pod["metadata"])
