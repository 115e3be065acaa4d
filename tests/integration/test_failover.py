"""Passive pods that stand in for lost ones, and step back."""

import pytest

from sandbox.conditions import find_condition
from sandbox.history import History
from sandbox.waiting import eventually
from tests.builders import (
    a_container,
    a_deployment,
    a_kubernetes_service,
    a_service,
    a_template,
    a_tier,
    an_adopted_tier,
    only_on,
)
from tests.integration.tenant import RESERVES, names_of

HOLD = {"name": "example.com/hold"}
STANDBY = {"cpu": "100m", "memory": "64Mi"}
GUARANTEED = {"extra": {"memory": "256Mi"}, "limits": {"cpu": "1", "memory": "256Mi"}}
PROMOTION = "tierwise.dev/promotion"


def a_held_tier(name="web", cpu="1", standby=None, **pod):
    """Its pods wait for `let_start`, so a promotion lasts for as long as a test needs."""
    return a_tier(
        name, cpu, pod={"schedulingGates": [HOLD], **pod}, standbyRequests=standby or {"cpu": "100m"}
    )


def let_start(tenant):
    def all_ready():
        for pod in tenant.pods():
            if pod["spec"].get("schedulingGates") == [HOLD]:
                tenant.client.patch(
                    tenant.path("pods", pod["metadata"]["name"]), {"spec": {"schedulingGates": None}}
                )
        return tenant.status(timeout=0)

    return eventually(all_ready, 60)


def pod_of(tenant, role, tier="web"):
    return tenant.pods(f"tierwise.dev/role={role},tierwise.dev/tier={tier}")[0]


def lose_a_pod(tenant, tier="web"):
    tenant.delete("pods", pod_of(tenant, "active", tier)["metadata"]["name"])


def in_force(pod):
    statuses = pod["status"]["containerStatuses"] + pod["status"].get("initContainerStatuses", [])
    return {each["name"]: each["resources"] for each in statuses}


def fresh(tenant, pod):
    return tenant.get("pods", pod["metadata"]["name"])


@pytest.mark.parametrize(
    "pod",
    [
        {"containers": [a_container("1", extra={"memory": "256Mi"})]},
        {"containers": [a_container("1", **GUARANTEED)]},
        {
            "containers": [a_container("1", **GUARANTEED)],
            "initContainers": [
                a_container("1", "setup", **GUARANTEED),
                a_container("1", "proxy", restartPolicy="Always", **GUARANTEED),
            ],
        },
        {"containers": [a_container(None)], "resources": {"requests": {"cpu": "1", "memory": "256Mi"}}},
    ],
    ids=["burstable", "guaranteed", "sidecar", "pod-level"],
)
def test_a_passive_pod_grows_in_place_serves_and_steps_back(simulated, pod):
    simulated.apply(a_service(a_held_tier(standby=STANDBY, **pod), active=2, passive=1))
    let_start(simulated)
    passive, active = pod_of(simulated, "passive"), pod_of(simulated, "active")
    (reserve,) = simulated.reserves()

    lose_a_pod(simulated)
    status = simulated.status("FailedOver", reason="Promoted")
    promoted = fresh(simulated, passive)
    assert status["tiers"][0]["promoted"] == names_of([passive])
    assert in_force(promoted) | {"setup": None} == in_force(active) | {"setup": None}
    assert promoted["spec"].get("resources") == active["spec"].get("resources")
    eventually(lambda: passive["metadata"]["name"] in simulated.serving("shop-web"))

    let_start(simulated)
    after = fresh(simulated, passive)
    assert after["metadata"]["labels"] == passive["metadata"]["labels"]
    assert in_force(after) == in_force(passive) and PROMOTION not in after["metadata"]["annotations"]
    assert not any(each["restartCount"] for each in after["status"]["containerStatuses"])
    assert [each["spec"]["containers"][0]["resources"] for each in simulated.reserves()] == [
        reserve["spec"]["containers"][0]["resources"]
    ]
    assert not find_condition(simulated.get("multitierservices", "shop"), "FailedOver")
    assert len(simulated.events("Promoted")) == 1


def test_on_a_full_node_the_pod_is_resized_before_the_pool_is_freed_and_labelled_after(simulated):
    simulated.apply(a_service(a_held_tier(cpu="4"), passive=1))
    let_start(simulated)
    passive, history = pod_of(simulated, "passive"), History(simulated.client, "/api/v1/pods")

    lose_a_pod(simulated)
    simulated.status("FailedOver", reason="Promoted")

    def step(change):
        pod = change["object"]
        if pod["metadata"]["labels"].get("tierwise.dev/role") == "reserve":
            return "freed"
        if pod["metadata"]["uid"] != passive["metadata"]["uid"]:
            return None
        if pod["metadata"]["labels"]["tierwise.dev/role"] == "active":
            return "labelled"
        sizes = pod["spec"]["containers"][0]["resources"], in_force(pod)["main"]
        return {(True, False): "resized", (True, True): "in force"}.get(
            tuple(each["requests"]["cpu"] == "4" for each in sizes)
        )

    assert list(dict.fromkeys(filter(None, map(step, history.changes())))) == [
        "resized",
        "freed",
        "in force",
        "labelled",
    ]
    assert not simulated.client.list(RESERVES)
    let_start(simulated)


def test_a_promoted_pod_joins_an_adopted_deployments_service_and_disturbs_no_replicaset(simulated):
    simulated.apply(
        a_deployment(replicas=2, cpu="1", schedulingGates=[HOLD]),
        a_kubernetes_service(),
        a_service(an_adopted_tier(standbyRequests={"cpu": "100m"}), active=2, passive=1),
    )
    let_start(simulated)
    passive = pod_of(simulated, "passive")

    lose_a_pod(simulated)
    eventually(lambda: passive["metadata"]["name"] in simulated.serving("web"))
    assert len(simulated.pods()) == 3

    let_start(simulated)
    assert passive["metadata"]["name"] in set(names_of(simulated.pods())) - set(simulated.serving("web"))


@pytest.mark.parametrize(("cpu", "reason"), [("1", "Promoted"), ("3", "ServingAtStandbySize")])
def test_a_second_promotion_on_a_node_takes_free_room_or_serves_small(simulated, cpu, reason):
    simulated.apply(a_service(a_held_tier("web", cpu), a_held_tier("app", cpu), passive=1))
    web, app = let_start(simulated)["tiers"]
    assert web["passive"] == app["passive"]

    simulated.kubectl("delete", "pods", "-l", "tierwise.dev/role=active", "--wait=false")
    eventually(lambda: all(tier.get("promoted") for tier in simulated.status("FailedOver")["tiers"]))
    status = simulated.status("FailedOver", reason=reason)
    sizes = [
        in_force(simulated.get("pods", tier["promoted"][0]))["main"]["requests"]["cpu"]
        for tier in status["tiers"]
    ]
    assert sorted(sizes) == sorted([cpu, cpu if reason == "Promoted" else "100m"])
    assert reason == "Promoted" or "no room left in its backup pool" in status["message"]
    let_start(simulated)


def test_a_refused_resize_lets_a_burstable_pod_serve_small_and_keeps_a_guaranteed_one_passive(simulated):
    guaranteed = a_held_tier("app", standby=STANDBY, containers=[a_container("1", **GUARANTEED)])
    simulated.apply(a_service(a_held_tier("web"), guaranteed, passive=1))
    let_start(simulated)
    for node in simulated.open_nodes():  # the API server resizes pods on Linux nodes only
        simulated.change_node(
            node, *({"metadata": {"labels": {"kubernetes.io/os": os}}} for os in ("windows", "linux"))
        )

    lose_a_pod(simulated, "web")
    assert (
        "the API server refuses its resize"
        in simulated.status("FailedOver", reason="ServingAtStandbySize")["message"]
    )
    lose_a_pod(simulated, "app")
    web, app = simulated.status("FailedOver", "False", reason="PromotionRefused")["tiers"]
    assert web["promoted"] and "promoted" not in app and pod_of(simulated, "passive", "app")
    assert eventually(lambda: simulated.events("PromotionRefused"))

    let_start(simulated)
    assert not any(PROMOTION in pod["metadata"]["annotations"] for pod in simulated.pods())


def test_a_pod_that_a_resize_would_restart_serves_as_it_is(simulated):
    policy = [{"resourceName": "cpu", "restartPolicy": "RestartContainer"}]
    simulated.apply(a_service(a_held_tier(containers=[a_container("1", resizePolicy=policy)]), passive=1))
    let_start(simulated)

    lose_a_pod(simulated)
    assert "resizePolicy" in simulated.status("FailedOver", reason="ServingAtStandbySize")["message"]


def test_a_tier_that_starts_or_grows_promotes_nothing(simulated):
    simulated.apply(a_service(a_held_tier(), passive=1))
    let_start(simulated)

    simulated.apply(a_service(a_held_tier(), active=3, passive=1))
    eventually(
        lambda: len([pod for pod in simulated.pods() if pod["spec"].get("schedulingGates") == [HOLD]]) == 2
    )
    let_start(simulated)
    assert not simulated.events("Promoted")


def test_a_promoted_pod_outlives_a_smaller_pattern_and_a_restart_of_the_operator(simulated):
    simulated.apply(a_service(a_held_tier(), passive=1))
    let_start(simulated)
    passive = pod_of(simulated, "passive")
    simulated.operator.process.kill()
    lose_a_pod(simulated)
    simulated.operator.start()
    simulated.status("FailedOver", reason="Promoted")

    simulated.operator.process.kill()
    simulated.apply(a_service(a_held_tier(), passive=0))
    simulated.operator.start()
    assert simulated.status("FailedOver")["tiers"][0]["promoted"] == names_of([passive])
    assert simulated.get("deployments", "shop-web-passive")["spec"]["replicas"] == 1

    let_start(simulated)
    simulated.ready_pods(1, without=passive)


def test_a_suspended_service_is_neither_scaled_nor_pinned_nor_promoted(simulated):
    simulated.apply(a_service(a_held_tier(**only_on("node-1", "node-2", "node-3")), passive=1))
    let_start(simulated)
    pools = names_of(simulated.reserves())
    suspended = a_service(a_held_tier(**only_on("node-1", "node-2", "node-3")), active=2, passive=1)
    suspended["spec"]["suspend"] = True
    simulated.apply(suspended)
    simulated.status("Ready", "Unknown", reason="Suspended")
    history = simulated.history()

    lose_a_pod(simulated)
    eventually(lambda: simulated.status("Ready", "Unknown")["tiers"][0]["readyActive"] == 0)
    assert not any(
        "tierwise.dev/placement" in str(each) or PROMOTION in str(each) for each in history.changes()
    )
    assert simulated.get("deployments", "shop-web")["spec"]["replicas"] == 1
    assert names_of(simulated.reserves()) == pools

    simulated.kubectl("patch", "mts/shop", "--type=merge", "-p", '{"spec": {"suspend": false}}')
    assert let_start(simulated)["active"] == 2


def test_a_bad_release_does_not_reach_the_pod_that_covers_for_it(simulated):
    simulated.apply(a_service(a_held_tier(cpu="1"), passive=1))
    let_start(simulated)
    passive = pod_of(simulated, "passive")
    simulated.apply(
        a_service(
            a_held_tier(cpu="200m")
            | {"template": a_template("200m", labels={"v": "2"}, schedulingGates=[HOLD])},
            passive=1,
        )
    )
    eventually(lambda: len(simulated.pods()) == 3)

    simulated.kubectl("delete", "pods", "-l", "tierwise.dev/role=active,!v", "--wait=false")
    simulated.status("FailedOver", reason="Promoted")
    promoted = fresh(simulated, passive)
    assert in_force(promoted)["main"]["requests"]["cpu"] == "1" and "v" not in promoted["metadata"]["labels"]


def test_a_new_leader_knows_that_a_tier_with_no_pod_left_is_not_starting(simulated):
    simulated.apply(a_service(a_held_tier(), passive=1))
    let_start(simulated)
    simulated.operator.process.kill()
    for pod in simulated.pods():
        simulated.delete("pods", pod["metadata"]["name"])
    simulated.operator.start()
    eventually(lambda: simulated.get("multitierservices", "shop")["status"]["tiers"][0].get("lost") == 1)

    simulated.operator.process.kill()
    passive = eventually(lambda: simulated.pods("tierwise.dev/role=passive"))[0]["metadata"]["name"]
    simulated.client.patch(simulated.path("pods", passive), {"spec": {"schedulingGates": None}})
    simulated.operator.start()
    assert simulated.status("FailedOver")["tiers"][0]["promoted"] == [passive]
    assert "lost" not in let_start(simulated)["tiers"][0]
