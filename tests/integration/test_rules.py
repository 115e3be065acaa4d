"""Together, Apart and Spread, on services that already run and without the operator."""

from sandbox.waiting import eventually
from tests.admitting import fixed, having, unit
from tests.builders import REQUIRED, a_deployment, an_adopted_tier, only_on
from tests.integration.tenant import fewest_serving, names_of, nodes_of

APART = {"type": "Apart", "tiers": ["web", "db"], "scope": "Node"}


def nodes(tenant, tier):
    return set(nodes_of(tenant.pods(f"tierwise.dev/tier={tier}")))


def kept(tenant):
    eventually(lambda: tenant.status("RulesKept") and tenant.status(), 60)


def test_new_rules_move_pods_start_before_stop_and_then_hold_without_the_operator(simulated):
    pair = only_on("node-1", "node-2", "node-3")
    shop = fixed("shop", 2, unit(cpu="100m", pod=pair), unit("db", cpu="100m", pod=pair))
    simulated.apply(shop)
    simulated.status()
    assert len(nodes(simulated, "web") | nodes(simulated, "db")) == 1
    pods = simulated.history()

    spread = {"type": "Spread", "tiers": ["web"], "scope": "Node", "minDomains": 2}
    simulated.apply(having(shop, rules=[APART, spread]))
    kept(simulated)
    web = nodes(simulated, "web")
    assert len(web) == 2 and web.isdisjoint(nodes(simulated, "db")) and fewest_serving(pods) == 4

    simulated.operator.stop()
    simulated.kubectl("scale", "deployment/shop-db", "--replicas=8")
    assert web.isdisjoint(nodes_of(simulated.ready_pods(8, "tierwise.dev/tier=db")))
    simulated.operator.start()


def test_adopted_pods_are_brought_together_unless_they_must_stay(simulated):
    stay = {"annotations": {"tierwise.dev/do-not-move": "true"}}
    web, db = (
        a_deployment("web", **only_on("node-1", "node-2")),
        a_deployment("db", **only_on("node-1", "node-2")),
    )
    for deployment, closed in ((web, "node-1"), (db, "node-2")):
        simulated.cordon(closed)
        simulated.apply(deployment)
        simulated.ready_pods(1, f"app={deployment['metadata']['name']}")
        simulated.kubectl("uncordon", closed)
    shop = fixed(
        "shop", 1, an_adopted_tier("web"), an_adopted_tier("db"), rules=[APART | {"type": "Together"}]
    )
    simulated.apply(shop | {"metadata": shop["metadata"] | stay})
    eventually(
        lambda: "do-not-move" in simulated.status("RulesKept", "False", reason="MoveBlocked")["message"]
    )

    simulated.apply(shop)
    kept(simulated)
    assert nodes_of(simulated.ready_pods(2)) == ["node-1", "node-1"]
    (moved,) = simulated.pods("app=web")
    assert REQUIRED not in moved["spec"]["affinity"]["podAffinity"]


def test_a_rule_for_which_there_is_no_room_stops_nothing_and_is_kept_once_there_is(simulated):
    pair = only_on("node-1", "node-2")
    simulated.cordon("node-2")
    shop = fixed("shop", 1, unit(pod=pair), unit("db", pod=pair))
    simulated.apply(shop)
    before = simulated.status() and names_of(simulated.pods())

    simulated.apply(having(shop, rules=[APART]))
    assert "is broken by" in simulated.status("RulesKept", "False", reason="NoRoom")["message"]
    assert simulated.status() and names_of(simulated.pods()) == before

    simulated.kubectl("uncordon", "node-2")
    kept(simulated)
    assert nodes_of(simulated.ready_pods(2)) == ["node-1", "node-2"]
