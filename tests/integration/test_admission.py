"""Refusals, offers, optional tiers and displacement, on a cluster of which one or two nodes are open."""

import time

from sandbox.conditions import find_condition
from sandbox.waiting import eventually
from tests.admitting import fixed, unit
from tests.builders import a_deployment, a_pod, an_adopted_tier, only_on
from tests.integration.tenant import created, is_pinned_where_it_runs, nodes_of
from tierwise.controller.patience import GATE_DEADLINE_S

ONE, TWO = only_on("node-1"), only_on("node-1", "node-2")


def replicas(tenant, name):
    return tenant.get("deployments", name)["spec"]["replicas"]


def test_a_refused_service_gets_a_steady_offer_and_is_admitted_when_room_appears(simulated):
    simulated.apply(a_pod("stranger", "node-1", "2"))
    simulated.apply(fixed("shop", 3, unit(pod=ONE)))
    offer = eventually(lambda: simulated.status("Admitted", "False", reason="NoRoom").get("offer"))
    assert offer == {"pattern": {"active": {"web": 2}, "passive": {"web": 0}}}
    assert "It would be admitted with web at 2 active" in simulated.status("Admitted", "False")["message"]

    services = simulated.history("multitierservices")
    simulated.operator.stop()
    simulated.operator.start()
    time.sleep(1)
    assert not services.changes()

    simulated.delete("pods", "stranger")
    assert "offer" not in simulated.status() and len(simulated.pods()) == 3


def test_a_service_that_does_not_pay_is_sized_and_told_the_revenue_that_would(simulated):
    simulated.apply(fixed("shop", revenue=0.5))
    offer = eventually(lambda: simulated.status("Admitted", "False", reason="Unprofitable").get("offer"))
    assert simulated.status("Sized") and 1 <= offer["revenue"] < 1.1

    simulated.apply(fixed("shop", **offer))
    status = simulated.status()
    assert status["gain"] == offer["revenue"] and status["hourlyCost"] == 0.25
    assert 0 < simulated.metric("net_value") < 0.1


def test_a_claimant_waits_for_a_slow_victim_which_comes_back_by_itself(simulated):
    slow = unit(cpu="3", pod=TWO, standbyRequests={"cpu": "100m"})
    slow["template"]["metadata"]["annotations"] = {
        "sandbox.tierwise.dev/stop-seconds": str(int(GATE_DEADLINE_S) + 2)
    }
    batch = fixed("batch", 1, slow, revenue=5, displaceable=True)
    batch["spec"]["patterns"][0]["passive"]["web"] = 1
    simulated.apply(batch)
    simulated.status(name="batch")
    pods, services = simulated.history(), simulated.history("multitierservices")
    deployments = simulated.history("deployments")

    simulated.apply(fixed("shop", 2, unit(cpu="3", pod=TWO), revenue=50))
    simulated.status("Admitted", "False", name="batch", reason="Displaced")
    eventually(lambda: len(simulated.pods("tierwise.dev/service=shop")) == 2)
    simulated.apply(a_pod("stranger", None, "3", **TWO))
    simulated.status()
    assert all(map(is_pinned_where_it_runs, simulated.pods("tierwise.dev/service=shop")))
    assert len(created(pods)) == 3 and not simulated.reserves() and not simulated.events("Promoted")
    assert replicas(simulated, "batch-web") == replicas(simulated, "batch-web-passive") == 0
    verdicts = [
        (each["metadata"]["name"], admitted["reason"], int(each["metadata"]["resourceVersion"]))
        for change in services.changes()
        if (admitted := find_condition(each := change["object"], "Admitted"))
    ]
    assert {each[:2] for each in verdicts} == {("batch", "Displaced"), ("shop", "Placed")}
    told = min(version for name, _, version in verdicts if name == "batch")
    assert all(
        told < int(each["object"]["metadata"]["resourceVersion"])
        for each in deployments.changes()
        if each["object"]["spec"]["replicas"] == 0
    )

    simulated.delete("pods", "stranger")
    simulated.delete("multitierservices", "shop")
    simulated.status(name="batch")


def test_an_omitted_tier_is_stopped_comes_back_and_is_not_left_at_zero(simulated):
    def shop(webs):
        service = fixed("shop", 1, unit(pod=ONE), an_adopted_tier("tips", optional=True))
        service["spec"]["patterns"][0]["active"]["web"] = webs
        return service

    simulated.apply(a_deployment("tips", 1, "2", **ONE), shop(1))
    simulated.status()
    for webs, tips in ((4, 0), (2, 1), (4, 0)):
        simulated.apply(shop(webs))
        eventually(lambda tips=tips: simulated.status()["tiers"][1].get("omitted", False) == (not tips))
        assert replicas(simulated, "tips") == tips
        assert nodes_of(simulated.ready_pods(webs + tips)) == ["node-1"] * (webs + tips)

    simulated.kubectl("patch", "mts/shop", "--type=merge", "-p", '{"spec": {"suspend": true}}')
    assert "Deployment tips was scaled from 1 to 0" in simulated.status("Ready", "Unknown")["message"]
    simulated.delete("multitierservices", "shop")
    eventually(lambda: replicas(simulated, "tips") == 1)
    assert "tierwise.dev/stopped-from" not in simulated.get("deployments", "tips")["metadata"]["annotations"]
