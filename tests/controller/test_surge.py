"""Where a surge pod may go when it does not fit beside the old pod on n1."""

from tests.admitting import having
from tests.builders import (
    HOST,
    a_deployment,
    a_node,
    a_pod,
    a_replica,
    a_resource,
    a_service,
    a_tier,
    an_adopted_tier,
    pod_affinity,
)
from tests.deciding import decision_on, index_of, item_of
from tests.traffic.builders import RACK, a_network, racked, running
from tierwise.controller.assignments import Assignments
from tierwise.controller.slots import Slots

NODES = [a_node("n1"), a_node("dear", cost=50), a_node("cheap", cost=2)]


def ranked(*objects, revision="v2", service=None, **pod):
    cluster = [
        service or a_service(an_adopted_tier()),
        a_deployment(cpu="3", **pod),
        a_replica("old", "n1", "3"),
        *NODES,
        *objects,
    ]
    assignments = Assignments()
    assignments.publish(decision_on(*cluster, keep_running=True), 1.0)
    nodes = {raw["metadata"]["name"]: item_of(raw).model for raw in NODES}
    slots = Slots(nodes, index_of(raw for raw in cluster if raw["kind"] == "Pod"))
    surge = item_of(a_replica("new", None, "3", revision=revision)).model
    return slots.for_surge(surge, assignments.of(surge), assignments)


def neighbour(node, cpu="100m", **fields):
    return a_service(a_tier(cpu=cpu, pod={"nodeSelector": {HOST: node}}, **fields), name="other")


def test_nodes_that_are_paid_for_come_before_cheap_ones():
    assert ranked() == ["cheap", "dear"]
    assert ranked(neighbour("dear")) == ranked(a_pod("stranger", "dear")) == ["dear", "cheap"]


def test_room_that_is_planned_for_others_is_not_taken():
    assert ranked(neighbour("cheap", "2")) == ["dear"]


def test_a_backup_pool_is_not_taken():
    other = neighbour("cheap", "900m", standbyRequests={"cpu": "10m"}, maxPerNode=2)
    assert "cheap" in ranked(other)
    other["spec"]["patterns"][0]["passive"]["web"] = 1
    assert ranked(other) == ["dear"]


def test_the_limit_on_services_holds():
    limit = a_resource("ClusterPlacement", "default", maxServicesPerNode=1)
    assert ranked(neighbour("cheap"), limit) == ["dear"]


def test_anti_affinity_holds_with_strangers_and_with_other_tiers():
    apart = pod_affinity("podAntiAffinity", HOST, app="db")
    assert ranked(a_pod("db", "cheap", labels={"app": "db"}), affinity=apart) == ["dear"]
    assert ranked(neighbour("cheap", labels={"app": "db"}), affinity=apart) == ["dear"]


def test_the_services_own_rules_hold():
    def under(kind):
        service = a_service(an_adopted_tier(), a_tier("db", pod={"nodeSelector": {HOST: db_node[kind]}}))
        return ranked(
            service=having(service, rules=[{"type": kind, "tiers": ["web", "db"], "scope": "Node"}])
        )

    db_node = {"Together": "n1", "Apart": "cheap"}
    assert (under("Together"), under("Apart")) == ([], ["dear"])


def test_new_pods_span_the_domains_of_a_spread_rule_by_themselves():
    service = a_service(an_adopted_tier(maxPerNode=3), active=3)
    rule = {"type": "Spread", "tiers": ["web"], "scope": "Node", "minDomains": 2}
    pods = a_replica("older", "dear", "1"), a_replica("first", "cheap", "1", revision="v2")
    assert "cheap" in ranked(*pods, service=service)
    assert "cheap" not in ranked(*pods, service=having(service, rules=[rule]))


def test_a_spread_is_left_to_the_scheduler():
    spread = {"maxSkew": 1, "topologyKey": HOST, "labelSelector": {"matchLabels": {"app": "web"}}}
    assert ranked(topologySpreadConstraints=[spread]) == []


def test_a_pod_that_replaces_none_gets_no_node():
    assert ranked(revision="v1") == []


def test_a_surge_pod_stays_near_its_traffic_and_overfills_a_link_only_as_a_last_resort():
    def best(network):
        racks = [*racked(3), a_node("b1", cost=0.5, labels={RACK: "b"})]
        cluster = [*running(web=["a1"], app=["a2"], replicas=1, active=1), *racks, network]
        assignments = Assignments()
        assignments.publish(decision_on(*cluster, keep_running=True), 1.0)
        nodes = {raw["metadata"]["name"]: item_of(raw).model for raw in racks}
        slots = Slots(nodes, index_of(raw for raw in cluster if raw["kind"] == "Pod"))
        surge = item_of(a_replica("new", None, "3", revision="v2")).model
        return slots.for_surge(surge, assignments.of(surge), assignments)

    assert best(a_network()) == best(a_network("400M")) == ["b1", "a3"]
    assert best(a_network("399M")) == best(a_network(price=0.02)) == ["a3", "b1"]
