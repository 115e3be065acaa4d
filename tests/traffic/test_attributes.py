"""Node attributes, in plans and in what is written."""

import pytest

from tests.admitting import Cluster
from tests.builders import (
    REQUIRED,
    ZONE,
    a_deployment,
    a_node,
    a_replica,
    a_service,
    a_tier,
    an_adopted_tier,
    node_terms,
)
from tests.deciding import decision_on, item_of, outcome_of, snapshot_of
from tierwise.api import kinds, names
from tierwise.controller.adopted_affinity import affinity_write, attribute_findings, release_writes
from tierwise.controller.burst_workloads import remote_placeholders, remote_template
from tierwise.controller.node_labels import Labeller, label_writes
from tierwise.controller.workloads import workload_writes
from tierwise.decision.eligibility import NodeFilter
from tierwise.decision.peer_room import PeerRoom
from tierwise.snapshot.peers import PeerNode

GHZ = "example.com/ghz"
NODES = (
    a_node("small", "2", labels={GHZ: "2", ZONE: "a"}, extra={"memory": "8G"}),
    a_node("medium", "4", labels={GHZ: "2.5", ZONE: "a"}),
    a_node("large", "8", labels={GHZ: "3", ZONE: "b"}, extra={"memory": "64Gi"}),
    a_node("plain", "4", labels={GHZ: "fast", ZONE: "b"}),
)
FOUR_CPUS = {"cpu": {"min": 4}}
ABOVE_THREE = {"key": names.CPU_LABEL, "operator": "Gt", "values": ["3"]}
IN_ZONES = {"affinity": {"nodeAffinity": {REQUIRED: node_terms(ZONE, "a", "b")}}}


def merged(given, patch):
    if not isinstance(patch, dict):
        return patch
    changed = {key: merged((given or {}).get(key), each) for key, each in patch.items()}
    return {key: each for key, each in ((given or {}) | changed).items() if each is not None}


def terms_of(template):
    return template["spec"]["affinity"]["nodeAffinity"][REQUIRED]["nodeSelectorTerms"]


def adopting(deployment, attributes=FOUR_CPUS):
    service = a_service(an_adopted_tier(nodeAttributes=attributes))
    outcome = outcome_of(service, deployment, a_replica("web", "small"), *NODES, keep_running=True)
    return outcome, affinity_write(outcome, outcome.service.tiers[0])


def relabelled(nodes, *others):
    bodies = {write.name: write.body for write in label_writes(snapshot_of(*nodes, *others))}
    return [merged(node, bodies.get(node["metadata"]["name"], {})) for node in nodes]


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({"cpu": {"min": 4, "max": 4}}, "medium plain"),
        ({"cpu": {"min": 0}}, "large medium plain small"),
        ({"memory": {"min": "8G", "max": "16Gi"}}, "medium plain small"),
        ({"memory": {"min": "8Gi"}, "cpu": {"max": 7}}, "medium plain"),
        ({"labels": [{"key": GHZ, "min": 2}]}, "large small"),
        ({"labels": [{"key": GHZ, "min": 2, "decimal": True}]}, "large medium small"),
        ({"labels": [{"key": GHZ, "min": 2.001, "max": 2.5}]}, "medium"),
        ({"labels": [{"key": GHZ, "min": 1e-100, "max": 2}]}, "small"),
        ({"labels": [{"key": GHZ, "min": 1e-100}]}, "large medium small"),
        ({"labels": [{"key": GHZ, "max": -0.0}]}, ""),
        ({"labels": [{"key": "absent", "max": 9}]}, ""),
    ],
)
def test_bounds_include_their_ends_and_need_no_label_of_ours(attributes, expected):
    snapshot = snapshot_of(a_service(a_tier(nodeAttributes=attributes)), *NODES)
    for role in snapshot.roles():
        assert sorted(NodeFilter(snapshot).eligibility(role).nodes) == expected.split()


def test_a_refusal_names_the_attribute():
    outcome = outcome_of(a_service(a_tier(nodeAttributes={"memory": {"min": "1Ti"}})), *NODES)
    assert "4 without memory of at least 1Ti" in outcome.refusal.message


def test_every_deployment_gets_them_in_each_of_its_terms():
    service = a_service(a_tier(pod=IN_ZONES, nodeAttributes=FOUR_CPUS), passive=1)
    outcome, expected = outcome_of(service, *NODES), terms_of({"spec": IN_ZONES})
    written = workload_writes(outcome, snapshot_of().objects)
    (tier,) = outcome.service.tiers
    templates = [
        *(write.body["spec"]["template"] for write in written if write.kind is kinds.DEPLOYMENT),
        remote_template(tier),
        remote_placeholders(outcome.service, tier, "pause")["spec"]["template"],
    ]
    narrowed = [{"matchExpressions": [*term["matchExpressions"], ABOVE_THREE]} for term in expected]
    assert list(map(terms_of, templates)) == [narrowed] * 4


def test_a_peer_offers_only_the_nodes_that_its_scheduler_would_take():
    (tier,) = snapshot_of(a_service(a_tier(nodeAttributes=FOUR_CPUS))).services[0].tiers
    labels = {"bare": {}, "labelled": {names.CPU_LABEL: "4"}}
    nodes = {name: PeerNode(item_of(a_node(name, labels=each)).model, {}) for name, each in labels.items()}
    assert list(PeerRoom(nodes, [tier]).free) == ["labelled"]


@pytest.mark.parametrize("pod", [{}, IN_ZONES, {"affinity": {"nodeAffinity": {"preferred": [1]}}}])
def test_an_adopted_deployment_is_written_once_and_given_back_as_it_was(pod):
    original = a_deployment(**pod)
    written = merged(original, adopting(original)[1].body)
    assert all(term["matchExpressions"][-1] == ABOVE_THREE for term in terms_of(written["spec"]["template"]))
    assert adopting(written)[1] is None
    changed = merged(written, adopting(written, {"cpu": {"max": 2}})[1].body)
    assert "Gt" not in str(changed) and "Lt" in str(changed["spec"])
    (released,) = release_writes(snapshot_of(changed))
    (orphaned,) = release_writes(snapshot_of(changed), as_seen=False)
    for write in (released, orphaned, adopting(changed, None)[1]):
        undone = merged(changed, write.body)
        assert undone["spec"] == original["spec"] and not undone["metadata"]["annotations"]


def test_affinity_that_the_owner_has_written_is_neither_doubled_nor_taken_off():
    own = a_deployment(
        affinity={"nodeAffinity": {REQUIRED: {"nodeSelectorTerms": [{"matchExpressions": [ABOVE_THREE]}]}}}
    )
    assert adopting(own)[1] is None and adopting(own, None)[1] is None


def test_affinity_that_somebody_has_taken_off_is_reported_and_not_fought_over():
    original = a_deployment(**IN_ZONES)
    reverted = merged(original, adopting(original)[1].body) | {"spec": original["spec"]}
    outcome, write = adopting(reverted)
    assert write is None and next(attribute_findings(outcome))[1:3] == (False, "AffinityRemoved")


def test_no_rollout_of_an_adopted_deployment_starts_while_its_pods_would_have_nowhere_to_go():
    outcome, write = adopting(a_deployment(), {"cpu": {"min": 64}})
    assert write is None and next(attribute_findings(outcome))[1:3] == (False, "TooFewNodes")


@pytest.mark.parametrize("tier", [a_tier, an_adopted_tier])
def test_no_deployment_of_ours_rolls_either_while_its_pods_would_have_nowhere_to_go(tier):
    def shop(attributes):
        return a_service(tier(nodeAttributes=attributes), passive=1), a_deployment(), *NODES

    def rolled(attributes):
        decision = decision_on(*shop(attributes), *running, keep_running=True)
        written = workload_writes(decision.outcomes[0], decision.snapshot.objects)
        assert decision.outcomes[0].admitted
        return [write.name for write in written if "Gt" in str(write.body)]

    running = Cluster(*shop(None)).running
    assert rolled({"cpu": {"min": 64}}) == [] and rolled(FOUR_CPUS)


def test_affinity_that_the_owner_has_copied_in_another_order_is_not_fought_over():
    original = a_deployment(**IN_ZONES)
    copied = merged(original, adopting(original)[1].body)
    for term in terms_of(copied["spec"]["template"]):
        term["matchExpressions"] = term["matchExpressions"][::-1]
    assert adopting(copied)[1] is None


def test_taking_off_only_the_note_leaves_the_template_alone():
    original = a_deployment(affinity={})
    reverted = merged(original, adopting(original)[1].body) | {"spec": original["spec"]}
    (write,) = release_writes(snapshot_of(reverted))
    assert merged(reverted, write.body)["spec"] == original["spec"]


def test_nodes_have_our_labels_only_while_something_refers_to_them():
    service = a_service(a_tier(nodeAttributes=FOUR_CPUS | {"labels": [{"key": GHZ, "min": 2.5}]}))
    theirs = a_node("theirs", labels={names.CPU_LABEL: "4"})
    labelled = relabelled([*NODES, theirs], service)
    assert [node["metadata"]["labels"].get("example.com.milli.tierwise.dev/ghz") for node in labelled] == [
        "2000", "2500", "3000", None, None,
    ]  # fmt: skip
    assert not list(label_writes(snapshot_of(service, *labelled)))
    pod = a_replica("web", "large", affinity={"nodeAffinity": {REQUIRED: node_terms(names.CPU_LABEL, "8")}})
    assert relabelled(labelled, pod)[2]["metadata"]["labels"] == NODES[2]["metadata"]["labels"] | {
        names.CPU_LABEL: "8"
    }
    assert relabelled(labelled) == [*NODES, theirs]


def test_no_service_has_a_label_taken_off_that_somebody_else_has_put_on():
    service = a_service(a_tier(nodeAttributes={"labels": [{"key": GHZ, "min": 2.5}]}))
    theirs = a_node("theirs", labels={names.thousandths_label(GHZ): "3000"})
    assert relabelled([theirs], service) == [theirs]


def test_a_service_waits_for_the_first_label_and_not_for_a_node_that_joins():
    def reasons(*nodes):
        snapshot = snapshot_of(service, *nodes)
        return [fault.reason for fault in Labeller(None, None).faults(snapshot.services[0], snapshot.objects)]

    service = a_service(a_tier(nodeAttributes=FOUR_CPUS))
    assert reasons(*NODES) == ["NodesNotLabelled"]
    assert reasons(a_node("new"), *relabelled(NODES, service)) == []
