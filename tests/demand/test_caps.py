"""A measured demand at the ends of what a service may run."""

import pytest

from tests.builders import a_policy, a_tier
from tests.deciding import snapshot_of
from tests.demand.specs import a_measured_service
from tierwise.decision.sizing import size, sizing_request

TIERS = a_tier("web", serviceRate=60, maxReplicas=4), a_tier("app", serviceRate=100)


def sized(service, target=None):
    return size(sizing_request(snapshot_of(a_policy(target), service).services[0]))


def measured(rate, *tiers):
    return a_measured_service(*tiers, stored={"requestsPerSecond": rate}, headroomPercent=0)


@pytest.mark.parametrize("rate", [200, 240, 1000, 1e9])
def test_the_capped_tier_runs_at_its_cap_and_the_other_keeps_up_with_it(rate):
    result = sized(measured(rate, *TIERS))
    ((web, app),) = (pattern.active for pattern in result.usable)
    assert web == 4 and 3 <= app <= 5 and "replica cap of web" in result.capped


def test_a_stated_demand_beyond_the_cap_is_still_refused():
    assert sized(a_measured_service(*TIERS, requestsPerSecond=1000)).shortfall


def test_what_no_cap_causes_is_still_refused():
    assert sized(measured(1e9, TIERS[1])).shortfall
    assert sized(measured(1000, *TIERS), {"responseTime": "1ms"}).shortfall


@pytest.mark.parametrize(("rate", "active"), [(10, 2), (150, 4), (400, 8), (1e6, 8)])
def test_given_patterns_follow_the_demand(rate, active):
    service = measured(rate)
    service["spec"]["patterns"] = [{"active": {"web": count}} for count in (4, 8, 2)]
    assert [pattern.active for pattern in sized(service).usable] == [(active,)]
