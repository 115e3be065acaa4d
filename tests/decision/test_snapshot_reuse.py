"""A snapshot that reuses the one before must equal one that is taken afresh."""

import pytest

from tests.builders import a_container, a_deployment, a_replica, a_service, a_tier, an_adopted_tier, an_object
from tests.deciding import item_of
from tierwise.snapshot.cluster import take_snapshot
from tierwise.snapshot.objects import Objects

APP = a_tier("app", None, labels={"example.com/route": "a"}, pod={"runtimeClassName": "kata"})
CLUSTER = [item_of(each) for each in (a_service(an_adopted_tier(), APP), a_deployment())]
CHANGES = {
    "a tier": a_service(an_adopted_tier(maxPerNode=2), APP),
    "the order of tiers": a_service(APP, an_adopted_tier()),
    "an adopted template": a_deployment(cpu="2"),
    "a pod": a_replica("web-1", "n1", containers=[a_container(), a_container("1", "mesh")]),
    "a LimitRange": an_object(
        "v1", "LimitRange", "l", spec={"limits": [{"type": "Container", "default": {"cpu": "1"}}]}
    ),
    "a RuntimeClass": an_object(
        "node.k8s.io/v1", "RuntimeClass", "kata", overhead={"podFixed": {"cpu": "1"}}
    ),
    "a Service": an_object("v1", "Service", "route", spec={"selector": {"example.com/route": "a"}}),
}


def test_unchanged_tiers_are_not_resolved_again():
    before = take_snapshot(Objects(CLUSTER))
    assert take_snapshot(Objects(CLUSTER), before).services[0].tiers[1] is before.services[0].tiers[1]


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_is_not_hidden_by_the_snapshot_before(name):
    before, changed = take_snapshot(Objects(CLUSTER)), Objects([*CLUSTER, item_of(CHANGES[name])])
    assert take_snapshot(changed, before).services == take_snapshot(changed).services != before.services
