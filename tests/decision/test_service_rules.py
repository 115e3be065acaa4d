import pytest

from tests.admitting import KEEPING_UP, Cluster, cores, fixed, having, serving, unit
from tests.builders import ZONE, a_node, a_peer, a_service, a_sized_service
from tests.deciding import outcome_of

TWO = unit(), unit("app")


def rule(kind, scope, *tiers, **fields):
    return [{"type": kind, "tiers": list(tiers or ("web", "app")), "scope": scope, **fields}]


def zoned(**costs):
    """A node's zone is the first letter of its name."""
    return [
        a_node(name, "1", cost=cost, labels={ZONE: name[0], "rack": name[0]}) for name, cost in costs.items()
    ]


def places(outcome):
    assert outcome.admitted, outcome.refusal
    return sorted(node for tier in outcome.tiers for node in (*tier.active, *tier.passive, *tier.burst))


@pytest.mark.parametrize("scope", ["Zone", "rack"])
def test_tiers_stay_together_or_apart_whatever_is_cheaper(scope):
    def placed(kind, **costs):
        return places(outcome_of(fixed("shop", 1, *TWO, rules=rule(kind, scope)), *zoned(**costs)))

    assert placed("Together", a1=1, b1=1, b2=2) == ["b1", "b2"]
    assert placed("Apart", a1=1, a2=2, b1=3) == ["a1", "b1"]


def test_rules_bind_passive_replicas_too():
    service = having(a_service(unit(), passive=1), rules=rule("Apart", "Zone", "web"))
    assert places(outcome_of(service, *zoned(a1=1, a2=2, b1=3))) == ["a1", "b1"]


def test_a_peer_is_one_domain():
    def placed(kind, scope, nodes):
        return outcome_of(fixed("shop", 1, *TWO, rules=rule(kind, scope)), a_peer(), *nodes)

    assert places(placed("Apart", "Cluster", cores(1, "2"))) == ["east", "n1"]
    assert places(placed("Together", "Cluster", cores(1))) == ["east", "east"]
    assert not placed("Together", "Node", cores(2)).admitted


def test_a_spread_raises_the_least_active_count():
    service = a_sized_service(unit(), demand=1, rules=rule("Spread", "Zone", "web", minDomains=2))
    assert places(outcome_of(service, KEEPING_UP, *zoned(a1=1, a2=2, b1=3))) == ["a1", "b1"]


@pytest.mark.parametrize(
    ("service", "limit"),
    [
        (a_sized_service(unit(maxReplicas=2)), "maxReplicas allows 2"),
        (fixed("shop"), "spec.patterns[0] allows 1"),
    ],
)
def test_a_spread_that_the_spec_itself_rules_out_is_a_fault(service, limit):
    spread = having(service, rules=rule("Spread", "Node", "web", minDomains=3))
    refusal = outcome_of(spread, KEEPING_UP, *cores(3)).refusal
    assert refusal.reason == "InvalidSpec" and limit in refusal.message


@pytest.mark.parametrize("kind", ["Together", "Apart"])
def test_a_scope_that_no_node_has_is_named(kind):
    refusal = outcome_of(fixed("shop", 1, *TWO, rules=rule(kind, "example.com/row")), *cores(2)).refusal
    assert "no node has the label example.com/row" in refusal.message


@pytest.mark.parametrize(
    ("rules", "astray"),
    [
        (rule("Together", "Zone", "web"), 1),
        (rule("Apart", "Zone", "web"), 2),
        (rule("Spread", "Zone", "web", minDomains=3), 1),
        (rule("Spread", "Zone", "web", minDomains=2), 0),
        (rule("Apart", "Node", "web"), 0),
    ],
)
def test_a_running_service_that_breaks_a_new_rule_runs_on_and_says_which_replicas_do(rules, astray):
    nodes = zoned(a1=1, a2=1, a3=1, b1=1, c1=9)
    outcome = Cluster(fixed("shop", 4), *nodes).settle(fixed("shop", 4, rules=rules), *nodes)["shop"]
    found = [each.place for breach in outcome.breaches for each in breach.replicas]
    assert outcome.admitted and serving(outcome) == [4] and len(found) == astray
    assert {place[0] for place in found} <= {"b" if rules[0]["type"] == "Together" else "a"}


def test_of_two_tiers_that_share_a_domain_the_smaller_breaks_the_rule():
    shop = having(fixed("shop", 1, *TWO), patterns=[{"active": {"web": 1, "app": 2}}])
    outcome = Cluster(shop, a_node("n1")).settle(having(shop, rules=rule("Apart", "Node")), a_node("n1"))[
        "shop"
    ]
    assert [each[:3] for each in outcome.breaches[0].replicas] == [("web", "active", "n1")]
