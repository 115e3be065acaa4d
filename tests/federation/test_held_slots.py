"""Held room and displacement on a peer."""

from sandbox.waiting import eventually
from tests.admitting import KEEPING_UP, elastic, fixed, unit
from tests.builders import a_deployment, a_tier


def test_slots_on_a_peer_are_held_against_newcomers_and_taken_by_replicas(home):
    west = home.join("west")

    def shop(demand):
        return elastic("shop", unit(cpu="12", maxPerNode=1), demand=demand, most=250)

    home.apply(KEEPING_UP, shop(100))
    assert home.status("Reserved")["tiers"][0]["heldOnPeers"] == {"west": 1}
    west.ready_pods(1, "tierwise.dev/role=reserve")
    assert home.settled(0, west=1)["readyBurst"] == 1 and len(west.serving("shop-web")) == 1
    home.apply(fixed("late", 1, a_tier(cpu="12")))
    home.status("Admitted", "False", name="late", reason="NoRoom")

    for demand, active in ((200, 2), (100, 1)):
        home.apply(shop(demand))
        home.settled(0, west=active)
        eventually(lambda active=active: len(west.pods("tierwise.dev/role=reserve")) == 2 - active)
        assert home.status("Reserved")["held"] == 2 - active
        assert not west.pods("tierwise.dev/service=late")

    home.delete("multitierservices", "late")
    home.delete("multitierservices", "shop")
    eventually(lambda: not west.ours() and not home.list("multitierservices"))


def test_placeholders_that_a_peer_refuses_keep_no_replica_from_it(home):
    west = home.join("west")
    namesake = a_deployment(replicas=0)
    west.apply(namesake | {"metadata": {"name": "shop-web.held"}})

    home.apply(KEEPING_UP, elastic("shop", unit(cpu="12", maxPerNode=1), most=250))
    home.settled(0, west=1)
    status = home.status("Reserved", "False", reason="PromiseNotKept")
    assert "west takes no more placeholders" in status["message"] and status["held"] == 0


def test_a_displaced_service_leaves_the_peer_and_returns(home):
    west = home.join("west")
    home.apply(fixed("batch", 2, a_tier(cpu="12"), revenue=5, displaceable=True))
    home.settled(0, "batch", west=2)

    home.apply(fixed("shop", 1, a_tier(cpu="12"), revenue=50))
    home.settled(0, west=1)
    home.status("Admitted", "False", name="batch", reason="Displaced")
    eventually(lambda: west.ours("deployments") == ["deployments/shop-web"])

    home.delete("multitierservices", "shop")
    home.settled(0, "batch", west=2)
