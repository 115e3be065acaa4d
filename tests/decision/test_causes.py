"""Refusals, offers and explanations name what is really in the way."""

from tests.admitting import KEEPING_UP, cores, fixed, having, serving, unit
from tests.builders import a_policy, a_sized_service
from tests.deciding import decision_on, outcome_of
from tierwise.decision.explanation import explain
from tierwise.decision.offers import inquiry_for, nearest_offer
from tierwise.decision.outcome import Offer


def test_a_penalty_buys_a_larger_pattern_without_a_reservation():
    service = having(a_sized_service(unit(), demand=75), value={"revenue": 10, "penalty": 200})
    outcome = outcome_of(service, a_policy({"responseTime": "100ms", "percentile": 90}), *cores(4))
    assert serving(outcome) == [2] and outcome.gain > 9


def test_an_offer_changes_both_the_cap_and_the_demand_if_both_are_in_the_way():
    service = having(a_sized_service(unit(), demand=500), maxHourlyCost=0.1)
    decision = decision_on(service, KEEPING_UP, *cores(1, "2"))
    offer = nearest_offer(inquiry_for(decision, "default/shop"))
    assert offer == Offer(requests_per_second=200, max_hourly_cost=1)


def test_a_tier_that_the_cap_leaves_out_is_not_blamed_on_room():
    service = fixed("shop", 1, unit(), unit("extra", optional=True), maxHourlyCost=0.3)
    decision = decision_on(service, *cores(2, "4"))
    count, omission = explain(decision, decision.outcomes[0]).choice
    assert "the only usable pattern" in count and "maxHourlyCost" in omission


def test_a_services_own_apart_rule_is_called_by_its_name():
    service = fixed("shop", 2, rules=[{"type": "Apart", "tiers": ["web"], "scope": "Node"}])
    assert "an Apart rule" in outcome_of(service, *cores(1, "4")).refusal.message
