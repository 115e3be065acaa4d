from dataclasses import replace

import pytest

from tests.placement.builders import (
    a_node,
    a_peer,
    a_problem,
    a_service,
    actives,
    admitted,
    checked,
    planned,
    zones,
)
from tierwise_optimizer.problem import Apart, Near, Pattern

FILLER = a_service("filler", cpu=4, may_burst=False)


def reason(nodes, services, **fields):
    return planned(nodes, services, **fields).services[-1].reason


def test_two_small_services_are_admitted_before_one_large():
    assert admitted(planned([a_node()], [FILLER, a_service("a"), a_service("b")])) == ["a", "b"]


def test_a_tie_goes_to_the_earlier_service():
    assert admitted(planned([a_node()], [a_service("a", cpu=4), a_service("b", cpu=3)])) == ["a"]


def test_an_oversized_service_is_refused_for_certain_without_any_search():
    huge = a_service("huge", active=10_000, max_per_node=10_000)
    plan = checked(a_problem([a_node()] * 6, [huge, a_service()]), time_limit_s=0)
    assert (admitted(plan), plan.node_cost) == (["shop"], 1)
    assert "search ended before" not in plan.services[0].reason


@pytest.mark.parametrize(
    ("service", "expected"),
    [
        (a_service(patterns=[]), "it has no replication pattern"),
        (a_service(eligible=[]), "tier web: no node is eligible, and there is no peer to burst to"),
        (a_service(cpu=5), "tier web: a replica needs more cpu than any eligible node has left"),
        (a_service(active=0, passive=1, cpu=5), "(passive): a replica with its backup pool needs more cpu"),
        (a_service(active=5, passive=2), "tier web: needs 7 nodes under maxPerNode 1 but 6 are eligible"),
        (
            a_service(active=7, cpu=3, max_per_node=2),
            "no place for 1 of 7 replicas: no eligible node can take another (6 short",
        ),
    ],
)
def test_the_reason_names_the_tier_and_the_cause(service, expected):
    assert expected in reason([a_node()] * 6, [service])


def test_the_reason_says_that_there_are_no_nodes():
    assert "there are no nodes" in reason([], [a_service()])


@pytest.mark.parametrize(
    ("peer", "may_burst", "expected"),
    [
        (a_peer(limit={"cpu": 3}), True, "the limit of peer east is reached"),
        (a_peer(cpu=3), True, "no peer has an instance type that holds a replica"),
        (a_peer(), False, "the tier may not burst"),
    ],
)
def test_the_reason_says_why_no_peer_helps(peer, may_burst, expected):
    found = reason([a_node()], [FILLER, a_service(cpu=4, may_burst=may_burst)], peers=[peer])
    cause = "no place for 1 of 1 replicas: no eligible node can take another (1 short of cpu)"
    assert found == f"tier web: {cause}, and {expected}"


def test_the_reason_names_a_limit_of_the_cluster():
    assert "1 at maxServicesPerNode 1" in reason([a_node()], map(a_service, "ab"), max_services_per_node=1)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (Apart(actives(), actives(), zones("aa")), "1 ruled out by an anti-affinity rule"),
        (Near(actives(), frozenset(), zones("ab")), "2 ruled out by an affinity rule"),
    ],
)
def test_a_rule_that_can_never_hold_is_named_without_any_search(rule, expected):
    plan = checked(a_problem([a_node()] * 2, [a_service(active=2)], rules=[rule]), time_limit_s=0)
    assert expected in plan.services[0].reason
    assert plan.optimal


def test_the_reason_says_when_a_refusal_is_not_proven():
    plan = checked(a_problem([a_node()], [FILLER, a_service()]), time_limit_s=0)
    assert "search ended before" in plan.services[1].reason
    assert not plan.optimal


def test_every_tier_that_can_never_fit_is_named():
    service = a_service(cpu=9)
    tiers = tuple(replace(service.tiers[0], name=name) for name in "ab")
    found = reason([a_node()], [replace(service, tiers=tiers, patterns=(Pattern((1, 1), (0, 0)),))])
    assert "tier a:" in found and "tier b:" in found
