"""What is written, and what is not, to hold room, to stop a Deployment and to move a pod for a rule."""

import asyncio
from dataclasses import replace
from unittest.mock import AsyncMock, Mock

import pytest

from tests.admitting import KEEPING_UP, Cluster, a_placeholder, by_name, cores, elastic, fixed
from tests.builders import HOST, a_node, a_peer, a_pod, a_replica, an_adopted_tier
from tests.deciding import index_of, item_of, operators_decision, snapshot_of
from tests.live import (
    a_live_deployment,
    a_live_pod,
    an_unschedulable_pod,
    annotated,
    departing,
    model_of,
    terminating,
)
from tierwise.api import names
from tierwise.controller import mover, patience
from tierwise.controller.assignments import Assignments
from tierwise.controller.gatekeeper import Gatekeeper
from tierwise.controller.held_room import holding_writes
from tierwise.controller.placeholder_refusals import PlaceholderRefusals
from tierwise.controller.settings import Settings
from tierwise.controller.slots import Slots
from tierwise.controller.stopping import restart_writes
from tierwise.controller.workloads import workload_writes
from tierwise.decision.engine import Engine
from tierwise.decision.formulation import Experience
from tierwise.decision.mending import Mender
from tierwise.decision.pipeline import decide
from tierwise.kube.errors import ApiError
from tierwise.snapshot.cluster import take_snapshot
from tierwise.snapshot.objects import Objects
from tierwise.snapshot.outposts import OutpostView, TierKey
from tierwise.snapshot.peers import PeerView

OURS = names.tier_labels("shop", "web", "active")
WEB = an_adopted_tier(serviceRate=100.0001, maxPerNode=100)
SPREAD = {"type": "Spread", "tiers": ["web"], "scope": "Node", "minDomains": 2}
HELD = [a_placeholder("h2", "n2"), a_placeholder("h3", "n3")]
EAST = a_peer(namespaces=["default"], kubeconfigSecretRef={"name": "east"})


def pod(name, node, **fields):
    return a_live_pod(name, node, "1", labels=OURS, **fields)


def shop(demand):
    return KEEPING_UP, elastic("shop", WEB, demand=demand, most=300, promise=90)


def holding(*objects):
    decision = operators_decision(*objects)
    return holding_writes(decision.outcomes[0], decision.snapshot.objects, "pause")


def decision_with_east(outposts, *objects):
    view = PeerView(outposts={TierKey("default", "shop", tier): each for tier, each in outposts.items()})
    snapshot = take_snapshot(Objects(map(item_of, (*objects, EAST))), None, {"east": view})
    return decide(snapshot, Engine(), keep_running=True)


def test_refused_placeholders_on_a_peer_cost_the_promise_and_no_replica():
    there = {"web": OutpostView(1, 1, 1, True), names.held_tier("web"): OutpostView(obstacle="denied")}
    service = elastic("shop", WEB, demand=250, most=600, promise=90)
    running = a_live_deployment(1, "1"), pod("a", "n1"), *cores(1)
    (outcome,) = decision_with_east(there, KEEPING_UP, service, *running).outcomes
    assert outcome.admitted and outcome.burst() == {"east": 2} and not outcome.held[0].count
    assert (
        outcome.promise.probability == pytest.approx(0.5, abs=0.01) and "denied" in outcome.promise.shortfall
    )


@pytest.mark.parametrize(("counted", "made"), [(3, 2), (4, 0)])
def test_a_replicas_slot_gets_a_placeholder_only_as_the_count_is_lowered(counted, made):
    deployment = a_live_deployment(3, "1", status={"replicas": counted, "readyReplicas": 3})
    coming, _ = holding(*shop(50), deployment, *(pod(f"p{n}", f"n{n}") for n in (1, 2, 3)), *cores(3))
    assert sum(write.method == "POST" for write in coming) == made


@pytest.mark.parametrize(("count", "cpu", "handed"), [(1, "1", 0), (2, "1", 1), (3, "1", 2), (3, "2", 0)])
def test_a_refused_service_spends_placeholders_only_on_missing_replicas_that_fit(count, cpu, handed):
    waiting = [an_unschedulable_pod(name, cpu, labels=OURS) for name in "xy"]
    _, going = holding(*shop(450), a_live_deployment(count, "1"), pod("a", "n1"), *waiting, *HELD, *cores(3))
    assert sum(write.method == "DELETE" for write in going) == handed


def test_refused_placeholders_wait_for_a_pause_or_a_new_spec():
    async def refuse():
        refusals, service = PlaceholderRefusals(Mock()), snapshot_of(*shop(50)).services[0]
        write = holding(*shop(50), a_live_deployment(1, "1"), *cores(3))[0][0]
        refusals.record(service, write, ApiError(403, f"{write.name} is denied"))
        assert refusals.is_pausing(service) and refusals.messages == {service.name: "shop-web-held is denied"}
        _, edited = shop(60)
        edited["metadata"]["generation"] = 2
        assert not refusals.is_pausing(snapshot_of(edited).services[0])

    asyncio.run(refuse())


def test_the_placeholders_of_a_suspended_service_are_nobodys_room():
    narrowed = a_live_deployment(1, "1", nodeSelector={HOST: "n1"})
    snapshot = snapshot_of(*shop(50), narrowed, pod("a", "n1"), *HELD, *cores(3), fixed("new", 2))
    suspended, new = snapshot.services
    suspended = replace(suspended, faults=(suspended.item.fault("spec.suspend", "it is", "Suspended"),))
    decision = decide(replace(snapshot, services=(suspended, new)), Engine(), keep_running=True)
    assert by_name(decision)["new"].refusal.reason == "NoRoom"


def test_a_restart_holds_only_for_the_deployment_as_it_was_seen():
    stopped = annotated(a_live_deployment(0), {names.STOPPED_ANNOTATION: "3"})
    stopped["metadata"]["resourceVersion"] = "7"
    (write,) = restart_writes(snapshot_of(stopped))
    assert (write.body["metadata"]["resourceVersion"], write.body["spec"]) == ("7", {"replicas": 3})


@pytest.mark.parametrize(("replicas", "noted", "notes"), [(1, None, ["5"]), (0, "2", ["5"]), (0, "5", [])])
def test_the_note_counts_the_replicas_on_peers(replicas, noted, notes):
    deployment = annotated(
        a_live_deployment(replicas, "2"), {names.STOPPED_ANNOTATION: noted} if noted else {}
    )
    decision = decision_with_east(
        {"web": OutpostView(5, 5, 5, True)}, fixed("shop", 5, WEB), deployment, *cores(1)
    )
    written = workload_writes(decision.outcomes[0], decision.snapshot.objects)
    assert [each.body["metadata"]["annotations"][names.STOPPED_ANNOTATION] for each in written] == notes


@pytest.mark.parametrize(
    ("waited_s", "is_stopping", "choice"),
    [(59, False, (False, "n1")), (60, False, (True, None)), (600, True, (False, "n1"))],
)
def test_a_claimant_waits_long_only_for_pods_that_are_stopping(waited_s, is_stopping, choice):
    low = fixed("low", 1, revenue=3, displaceable=True)
    deployment, running = Cluster(low, *cores(1)).running
    new = a_replica("new", None, "1", labels=OURS, phase="Pending", schedulingGates=[{"name": names.GATE}])
    claimant, assignments = (fixed("shop", 1, WEB), a_live_deployment(1, "1"), new), Assignments()
    assignments.publish(operators_decision(low, deployment, running, *claimant, *cores(1)), 1.0)
    pods, clock = index_of([new, terminating(running) if is_stopping else running]), Mock(return_value=0)
    gate = Gatekeeper(Mock(pods=pods), None, assignments, None)
    gate._patience = patience.Patience(clock)
    gate._patience.observe([model_of(new)])
    clock.return_value = waited_s
    assert gate._choose(model_of(new), Slots({"n1": model_of(*cores(1))}, pods), Experience()) == choice


def called_off(*objects, rules=(SPREAD,)):
    """Why pod b is kept, if it is, and whether its service then rests."""
    moving = a_live_deployment(3, "1"), pod("a", "n1"), departing(pod("b", "n1"), "Rule", 2)
    service = fixed("shop", 2, WEB, **({"rules": list(rules)} if rules else {}))
    decision, writer = (
        operators_decision(service, *moving, a_node("n1", "2"), a_node("n2", "1"), *objects),
        AsyncMock(),
    )
    moves = mover.Mover(Mock(), writer, Mock(), Settings())
    if not asyncio.run(moves.call_off(decision)):
        return None
    (write,), (event,) = writer.carry_out.call_args.args, writer.tell.call_args.args
    assert (write.name, write.body["metadata"]["annotations"]) == ("b", {names.DEPARTURE_ANNOTATION: None})
    return event.body["message"].partition(": ")[2], "default/shop" in moves.unmended


def test_a_move_for_a_rule_goes_on_until_it_is_needless_or_late(monkeypatch):
    assert called_off() is None
    assert called_off(pod("successor", "n2", metadata={"creationTimestamp": "2026-01-01T00:00:00Z"})) is None
    assert called_off(rules=()) == ("it no longer breaks one", False)
    monkeypatch.setattr(mover, "_LONGEST_WAIT_S", -1)
    assert called_off() == ("it took too long", True)


def test_a_move_for_a_rule_is_given_up_when_its_room_has_gone():
    stranger, batch = a_pod("stranger", "n2", "1"), fixed("batch", 1, revenue=3, displaceable=True)
    assert called_off(stranger) == ("the service would not fit", True)
    assert called_off(stranger, a_peer()) == ("its successor would go to a peer", True)
    running = Cluster(batch, a_node("n2", "1")).running
    assert called_off(batch, *running) == ("its successor would take room from default/batch", True)


def test_no_move_for_a_rule_begins_while_its_service_rests():
    crowded = a_live_deployment(2, "1"), pod("a", "n1"), pod("b", "n1"), *cores(2, "2")
    decision = operators_decision(fixed("shop", 2, WEB, rules=[SPREAD]), *crowded)

    def on(snapshot):
        return decide(snapshot, Engine(), keep_running=True)

    assert Mender().mended(decision, on) is not decision
    assert Mender().mended(decision, on, {"default/shop"}) is decision
