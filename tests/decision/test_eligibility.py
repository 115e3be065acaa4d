"""Where a replica may go."""

import pytest

from tests.builders import (
    HOST,
    REQUIRED,
    ZONE,
    a_node,
    a_peer,
    a_pod,
    a_resource,
    a_service,
    a_tier,
    an_object,
    node_terms,
    pod_affinity,
)
from tests.deciding import active_nodes, outcome_of

TAINT = {"key": "dedicated", "value": "db", "effect": "NoSchedule"}
DEAR = a_node("dear", cost=9, labels={"disk": "ssd", "cores": "16"})
ZONED = [
    a_node(f"{zone}{number}", cost=cost, labels={ZONE: zone})
    for zone, cost in (("a", 1), ("b", 2), ("c", 3))
    for number in (1, 2, 3)
]


def zones(nodes):
    return "".join(node[0] for node in nodes)


def requiring(operator, key, *values):
    term = {"matchExpressions": [{"key": key, "operator": operator, "values": list(values)}]}
    return {"affinity": {"nodeAffinity": {REQUIRED: {"nodeSelectorTerms": [term]}}}}


@pytest.mark.parametrize(
    "cheap",
    [a_node("cheap", unschedulable=True), a_node("cheap", ready="Unknown"), a_node("cheap", taints=[TAINT])],
)
def test_a_closed_node_is_passed_over(cheap):
    assert active_nodes(a_service(), cheap, DEAR) == ["dear"]


@pytest.mark.parametrize(
    ("toleration", "node"),
    [
        ({"key": "dedicated", "value": "db"}, "cheap"),
        ({"operator": "Exists"}, "cheap"),
        ({"key": "dedicated", "value": "web"}, "dear"),
        ({"key": "dedicated", "operator": "Exists", "effect": "NoExecute"}, "dear"),
    ],
)
def test_tolerations(toleration, node):
    assert active_nodes(
        a_service(a_tier(pod={"tolerations": [toleration]})), a_node("cheap", taints=[TAINT]), DEAR
    ) == [node]


def test_a_taint_that_is_only_a_preference_closes_nothing():
    assert active_nodes(
        a_service(), a_node("cheap", taints=[TAINT | {"effect": "PreferNoSchedule"}]), DEAR
    ) == ["cheap"]


@pytest.mark.parametrize(
    "pod",
    [
        {"nodeSelector": {"disk": "ssd"}},
        {"nodeName": "dear"},
        requiring("In", "disk", "nvme", "ssd"),
        requiring("NotIn", "cores", "4"),
        requiring("Exists", "disk"),
        requiring("DoesNotExist", "spot"),
        requiring("Gt", "cores", "8"),
    ],
)
def test_node_selectors_and_affinity(pod):
    assert active_nodes(
        a_service(a_tier(pod=pod)), a_node("cheap", labels={"cores": "4", "spot": ""}), DEAR
    ) == ["dear"]


def test_a_tier_stays_with_its_data_although_other_zones_and_a_peer_are_cheaper():
    pod = {
        "volumes": [{"persistentVolumeClaim": {"claimName": "data"}}],
        "affinity": {"nodeAffinity": {REQUIRED: node_terms(ZONE, "a", "c")}},
    }
    claim = an_object("v1", "PersistentVolumeClaim", "data", spec={"volumeName": "disk"})
    volume = an_object(
        "v1", "PersistentVolume", "disk", spec={"nodeAffinity": {"required": node_terms(ZONE, "c")}}
    )
    cheaper = a_peer(cost=0.01), a_resource("ClusterPlacement", "default", burst="WhenCheaper")

    assert zones(active_nodes(a_service(a_tier(pod=pod)), claim, volume, *cheaper, *ZONED)) == "c"
    assert outcome_of(
        a_service(a_tier(pod=pod, burst="Allowed")), claim, volume, *cheaper, *ZONED
    ).burst() == {"east": 1}


def test_anti_affinity_with_a_stranger_holds_whichever_side_declares_it():
    ours = a_tier(pod={"affinity": pod_affinity("podAntiAffinity", ZONE, app="db")})
    assert zones(active_nodes(a_service(ours), a_pod("db", "a1", labels={"app": "db"}), *ZONED)) == "b"
    theirs = a_pod("db", "a1", affinity=pod_affinity("podAntiAffinity", ZONE, app="web"))
    assert zones(active_nodes(a_service(a_tier(labels={"app": "web"})), theirs, *ZONED)) == "b"


def test_a_term_reaches_another_namespace_only_when_it_says_so():
    stranger = a_pod("db", "a1", labels={"app": "db"}, metadata={"namespace": "data"})
    affinity = pod_affinity("podAntiAffinity", HOST, app="db")
    assert active_nodes(a_service(a_tier(pod={"affinity": affinity})), stranger, *ZONED) == ["a1"]
    affinity["podAntiAffinity"][REQUIRED][0]["namespaceSelector"] = {}
    assert active_nodes(a_service(a_tier(pod={"affinity": affinity})), stranger, *ZONED) != ["a1"]


def test_a_tier_that_repels_itself_takes_one_node_in_each_zone():
    tier = a_tier(labels={"app": "web"}, pod={"affinity": pod_affinity("podAntiAffinity", ZONE, app="web")})
    assert zones(active_nodes(a_service(tier, active=3), *ZONED)) == "abc"


def test_affinity_follows_a_stranger_to_a_dear_zone():
    tier = a_tier(pod={"affinity": pod_affinity("podAffinity", ZONE, app="db")})
    assert (
        zones(active_nodes(a_service(tier, active=2), a_pod("db", "c1", labels={"app": "db"}), *ZONED))
        == "cc"
    )


@pytest.mark.parametrize(("hardness", "expected"), [("DoNotSchedule", "aabc"), ("ScheduleAnyway", "aaab")])
def test_only_a_hard_spread_constraint_binds(hardness, expected):
    spread = {
        "maxSkew": 1,
        "topologyKey": ZONE,
        "whenUnsatisfiable": hardness,
        "labelSelector": {"matchLabels": {"app": "web"}},
    }
    tier = a_tier(labels={"app": "web"}, pod={"topologySpreadConstraints": [spread]})
    assert zones(active_nodes(a_service(tier, active=4), *ZONED)) == expected


def test_a_refusal_counts_the_nodes_that_were_ruled_out():
    refusal = outcome_of(a_service(), a_node("n1", unschedulable=True), a_node("n2", taints=[TAINT])).refusal
    assert "1 cordoned, 1 with the taint dedicated" in refusal.message
