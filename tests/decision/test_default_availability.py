"""The mean counts served requests only, so with failures it needs an availability beside it."""

from tests.builders import a_policy, a_sized_service, a_tier, nodes
from tests.deciding import outcome_of
from tierwise.decision import wording

FAILURES = {"activeMTBF": "2h", "repairTime": "30m"}


def outcome_for(target, **tier):
    service = a_sized_service(a_tier(serviceRate=60, maxPerNode=20, **tier))
    return outcome_of(service, a_policy({"responseTime": "10s", **target}, failures=FAILURES), *nodes(2))


def test_a_mean_target_with_failures_loses_at_most_5_percent():
    outcome = outcome_for({})
    assert all(option.prediction.blocking <= 0.05 for option in outcome.sizing.options)
    assert "(default target 95%)" in wording.expectation(outcome)


def test_a_stated_availability_or_a_percentile_replaces_the_default():
    for target in ({"availability": 50}, {"percentile": 50}):
        outcome = outcome_for(target)
        assert outcome.outlook.prediction.blocking > 0.05 and "default" not in wording.expectation(outcome)


def test_a_shortfall_says_that_the_availability_is_the_default():
    assert "the default availability of 95%" in outcome_for({}, maxReplicas=2).refusal.message
