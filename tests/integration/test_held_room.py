"""Room that is held for growth. A replica or a placeholder here takes 3 of a node's 4 CPUs."""

from sandbox.conditions import find_condition, holds
from sandbox.waiting import eventually
from tests.admitting import KEEPING_UP, elastic, having, unit
from tests.builders import a_container, a_hard_quota, a_pod, an_object, eager_moves, only_on
from tests.integration.tenant import fewest_serving, is_pinned_where_it_runs, names_of, nodes_of

HELD, ACTIVE = "tierwise.dev/role=reserve", "tierwise.dev/role=active"


def shop(demand=100, tier=None):
    """It holds room for three replicas in all."""
    return elastic("shop", tier or unit(cpu="3"), demand=demand, most=375)


def settled(tenant, active, held, reserved="True"):
    def reached():
        tenant.status()
        (tier,) = tenant.status("Reserved", reserved)["tiers"]
        assert (len(tier["active"]), len(tier.get("held", []))) == (active, held)
        assert nodes_of(tenant.pods(ACTIVE)) == tier["active"]
        assert nodes_of(tenant.pods(HELD)) == tier.get("held", [])
        return tier

    return eventually(reached)


def test_a_waiting_stranger_gets_no_slot_as_demand_grows_and_shrinks(simulated):
    simulated.apply(KEEPING_UP, shop())
    tier = settled(simulated, 1, 2)
    slots = sorted(tier["active"] + tier["held"])
    assert simulated.status()["heldProbabilityPercent"] == 80
    labels = f'namespace="{simulated.name}",place="local",service="shop",tier="web"'
    assert simulated.metric(f"held_slots{{{labels}}}") == 2
    simulated.apply(a_pod("stranger", None, "3", **only_on(*slots)))
    eventually(lambda: simulated.events("FailedScheduling"))

    for demand, active in ((300, 3), (100, 1), (200, 2)):
        simulated.apply(shop(demand))
        tier = settled(simulated, active, 3 - active)
        assert sorted(tier["active"] + tier.get("held", [])) == slots
        assert all(map(is_pinned_where_it_runs, simulated.pods(ACTIVE)))
    assert "nodeName" not in simulated.get("pods", "stranger")["spec"]

    simulated.apply(having(shop(), demand={"requestsPerSecond": 200}))
    eventually(lambda: holds(simulated.get("pods", "stranger"), "Ready"))
    assert not simulated.pods(HELD) and "held" not in simulated.status()


def test_placeholders_pass_the_namespaces_policies_and_give_up_their_quota(simulated):
    simulated.kubectl("label", "namespace", simulated.name, "pod-security.kubernetes.io/enforce=restricted")
    limit = {"type": "Container", "max": {"cpu": "1"}, "maxLimitRequestRatio": {"cpu": "1"}}
    safe = {
        "runAsNonRoot": True,
        "allowPrivilegeEscalation": False,
        "capabilities": {"drop": ["ALL"]},
        "seccompProfile": {"type": "RuntimeDefault"},
    }
    tier = unit(pod={"containers": [a_container("1", name, securityContext=safe) for name in "ab"]})
    everything = {"selector": {"tierwise.dev/service": "shop"}, "ports": [{"port": 80}]}
    simulated.apply(
        an_object("v1", "LimitRange", "limits", spec={"limits": [limit]}),
        a_hard_quota(limits_cpu="6"),
        an_object("v1", "Service", "all", spec=everything),
    )
    eventually(lambda: simulated.get("resourcequotas", "team").get("status", {}).get("used"))
    simulated.apply(KEEPING_UP, shop(tier=tier))
    settled(simulated, 1, 2)

    def ready():
        slices = simulated.list("endpointslices", labelSelector="kubernetes.io/service-name=all")
        listed = [endpoint for each in slices for endpoint in each.get("endpoints") or ()]
        return len(listed) == 3 and [
            each["targetRef"]["name"] for each in listed if each["conditions"]["ready"]
        ]

    assert eventually(ready) == names_of(simulated.pods(ACTIVE))
    for demand, active in ((200, 2), (100, 1)):
        simulated.apply(shop(demand, tier))
        settled(simulated, active, 3 - active)


def test_refused_placeholders_break_the_promise_alone_and_are_tried_again(simulated):
    quota = a_hard_quota(pods="0")
    scope = {"scopeName": "PriorityClass", "operator": "In", "values": ["tierwise-reserve"]}
    simulated.apply(having(quota, scopeSelector={"matchExpressions": [scope]}))
    eventually(lambda: simulated.get("resourcequotas", "team").get("status", {}).get("used"))
    simulated.apply(KEEPING_UP, shop())
    simulated.status()
    assert "exceeded quota" in simulated.status("Reserved", "False", reason="PromiseNotKept")["message"]

    simulated.delete("resourcequotas", "team")
    settled(simulated, 1, 2)


def test_a_drained_slot_is_held_elsewhere_or_the_promise_is_said_to_be_broken(simulated):
    simulated.apply(KEEPING_UP, shop())
    drained, other = settled(simulated, 1, 2)["held"]
    simulated.cordon(drained)
    simulated.kubectl("drain", drained, "--timeout=20s")
    eventually(lambda: drained not in settled(simulated, 1, 2)["held"])

    for node in set(simulated.open_nodes()) - {other, *nodes_of(simulated.pods(ACTIVE))}:
        simulated.cordon(node)
    status = simulated.status("Reserved", "False", reason="PromiseNotKept")
    assert "53.3" in status["message"] and holds({"status": status}, "Ready")
    eventually(lambda: nodes_of(simulated.pods(HELD)) == [other])


def test_the_successor_of_a_retiring_nodes_replica_takes_a_held_slot(simulated):
    simulated.apply(KEEPING_UP, shop(tier=unit(cpu="3", pod=only_on("node-1", "node-2", "node-3"))))
    tier = settled(simulated, 1, 2)
    pods = simulated.history()

    simulated.taint(*tier["active"], "ToBeDeletedByClusterAutoscaler", "NoSchedule")
    assert set(settled(simulated, 1, 1, "False")["active"]) < set(tier["held"])
    assert fewest_serving(pods) == 1


def test_held_slots_leave_dear_nodes_with_the_replicas(simulated):
    simulated.apply(KEEPING_UP, shop())
    tier = settled(simulated, 1, 2)
    dear = {*tier["active"], *tier["held"]}
    for node in dear:
        simulated.price(node, 5)
    simulated.apply(eager_moves())

    eventually(lambda: dear.isdisjoint(nodes_of(simulated.pods())), 60)
    settled(simulated, 1, 2)
    assert not simulated.events("MoveAbandoned")
    assert not find_condition(simulated.get("multitierservices", "shop"), "Moving")
