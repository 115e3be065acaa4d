"""Measurements in a service's status, as sizing sees them."""

import pytest

from tests.builders import a_policy, a_service, a_tier, nodes
from tests.deciding import item_of, outcome_of, snapshot_of
from tests.demand.specs import BAD_DEMANDS, a_measured_service
from tierwise.decision.sizing import sizing_request
from tierwise.snapshot.cluster import take_snapshot
from tierwise.snapshot.objects import Objects

STORED = {"requestsPerSecond": 200, "serviceSeconds": {"web": 0.01, "gone": 1}}
TIMED = a_tier(serviceRate=60, prometheus={"query": "up"})


def workload(service):
    return sizing_request(snapshot_of(a_policy(), service).services[0]).workload


@pytest.mark.parametrize(
    ("given", "rate"),
    [
        ({"query": None}, 100),
        ({"query": None, "deadBandPercent": 50, "scaleDownWindow": "1s"}, 100),
        ({"query": None, "headroomPercent": 25}, 125),
        ({"query": None, "stored": STORED}, 100),
        ({}, 100),
        ({"stored": STORED}, 220),
        ({"stored": STORED, "headroomPercent": 0}, 200),
        ({"stored": {"requestsPerSecond": 0}}, 0),
    ],
)
def test_the_rate_that_is_sized_for(given, rate):
    assert workload(a_measured_service(requestsPerSecond=100, **given)).arrival_rate == rate


def test_a_service_time_counts_only_for_a_tier_with_a_query():
    assert workload(a_measured_service(TIMED, stored=STORED)).stations[0].service_rate == 100
    assert workload(a_measured_service(stored=STORED)).stations[0].service_rate == 60


def test_a_service_with_no_figure_yet_is_left_as_it_is():
    outcome = outcome_of(*nodes(3), a_policy(), a_measured_service())
    assert outcome.refusal.reason == "AwaitingMeasurement"


def test_patterns_without_a_policy_need_no_figure():
    service = a_service()
    service["spec"]["demand"] = {"prometheus": {"query": "up"}}
    assert outcome_of(*nodes(1), service).admitted


def test_a_bad_figure_in_a_file_is_named():
    (service,) = snapshot_of(a_policy(), a_measured_service(stored={"requestsPerSecond": -1})).services
    assert service.faults[0].field == "status.demand.requestsPerSecond"


def test_tiers_are_resolved_again_only_when_their_own_figure_changes():
    def tier_after(stored, previous=None):
        objects = Objects(map(item_of, (a_policy(), a_measured_service(TIMED, stored=stored))))
        snapshot = take_snapshot(objects, previous)
        return snapshot, snapshot.services[0].tiers[0]

    before, tier = tier_after(STORED)
    assert tier_after(STORED | {"requestsPerSecond": 5}, before)[1] is tier
    assert tier_after(STORED | {"serviceSeconds": {"web": 0.5}}, before)[1].spec.service_rate == 2


@pytest.mark.parametrize("name", BAD_DEMANDS)
def test_a_bad_demand_is_refused_at_its_field(name):
    resource, field = BAD_DEMANDS[name]
    assert [fault.field for fault in item_of(resource).faults] == [field]
