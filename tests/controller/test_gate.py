"""What the webhook does to a pod, and which slot the pod then gets."""

from tests.builders import (
    HOST,
    REQUIRED,
    a_deployment,
    a_node,
    a_pod,
    a_policy,
    a_replica,
    a_service,
    a_sized_service,
    an_adopted_tier,
    nodes,
    pod_affinity,
)
from tests.deciding import decision_on, index_of, item_of
from tierwise.controller.assignments import Assignments
from tierwise.controller.slots import Slots
from tierwise.controller.webhook import mutation

OURS = {"tierwise.dev/service": "shop", "tierwise.dev/tier": "web", "tierwise.dev/role": "active"}


def assignments_for(service=None, *objects):
    assignments = Assignments()
    service = service or a_service(an_adopted_tier(), active=2)
    assignments.publish(decision_on(service, a_deployment(), *nodes(2), *objects), 1.0)
    return assignments


def mutated(pod, assignments=None, *, gating=True):
    return mutation(item_of(pod).raw, assignments or assignments_for(), gating=gating)


def slots_taken(count, *pods, cluster=None, revision="v1"):
    slots = Slots(
        {raw["metadata"]["name"]: item_of(raw).model for raw in cluster or nodes(2)}, index_of(pods)
    )
    gated = [
        item_of(a_replica(f"new-{number}", None, revision=revision, labels=OURS)).model
        for number in range(count)
    ]
    return [slots.take(pod, assignments_for().of(pod), ()) for pod in gated]


def test_an_adopted_pod_gets_labels_a_gate_and_anti_affinity_beside_its_own():
    theirs = pod_affinity("podAntiAffinity", HOST, app="db")
    patch = mutated(a_replica("", None, affinity=theirs, schedulingGates=[{"name": "theirs"}]))

    assert patch["metadata"]["labels"] == OURS
    assert [gate["name"] for gate in patch["spec"]["schedulingGates"]] == ["theirs", "tierwise.dev/placement"]
    terms = patch["spec"]["affinity"]["podAntiAffinity"][REQUIRED]
    assert terms[:1] == theirs["podAntiAffinity"][REQUIRED] and len(terms) == 3


def test_no_pod_is_gated_while_nobody_would_release_it():
    assert "schedulingGates" not in mutated(a_replica("", None), gating=False)["spec"]


def test_a_refused_services_pods_are_left_to_the_scheduler():
    refused = assignments_for(a_sized_service(an_adopted_tier(serviceRate=1)), a_policy())
    assert "spec" not in mutated(a_replica("", None), refused)


def test_a_deployment_with_a_longer_name_is_not_mistaken_for_ours():
    assert mutated(a_replica("", None, of="web-canary")) == {}


def test_no_slot_is_given_twice():
    assert slots_taken(3) == ["n1", "n2", None]


def test_no_pod_is_pinned_to_a_node_that_has_filled_or_closed_since_the_plan():
    assert slots_taken(2, a_pod("stranger", "n1", "4")) == ["n2", None]
    assert slots_taken(2, cluster=[a_node("n1"), a_node("n2", unschedulable=True)]) == ["n1", None]


def test_a_terminating_pod_blocks_its_slot_and_an_older_revision_does_not():
    leaving = a_replica("old", "n1", labels=OURS, metadata={"deletionTimestamp": "2026-01-01T00:00:00Z"})
    assert slots_taken(2, leaving) == ["n2", None]
    assert slots_taken(2, a_replica("old", "n1", labels=OURS), revision="v2") == ["n2", "n1"]


def test_a_pin_does_not_count_on_room_that_a_resize_on_its_way_will_take():
    standby = a_pod("standby", "n1", "1")
    index, node = index_of([standby]), {"n1": item_of(a_node("n1")).model}
    gated = item_of(a_replica("new", None, "2", labels=OURS)).model

    def pinned_to():
        return Slots(node, index).take_first(gated, assignments_for().of(gated), ["n1"])

    for cpu, expected in ((2000, "n1"), (2001, None)):
        index.claim(item_of(standby).model, "n1", {"cpu": cpu})
        assert pinned_to() == expected
    index.unclaim(item_of(standby).model)
    assert pinned_to() == "n1"
