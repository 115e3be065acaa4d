"""How many passive pods should serve in a tier of two that has one Ready pod."""

from types import SimpleNamespace

import pytest

from tests.builders import nodes
from tests.deciding import item_of, operators_decision
from tests.live import a_live_pod, web
from tierwise.controller.assignments import Assignments, Standby
from tierwise.controller.cache import Cache
from tierwise.controller.failover import Failover


@pytest.mark.parametrize(("reports", "shortfall"), [([0], 0), ([2], 1), ([0, 2], 1), ([2, 1], 1)])
def test_a_pod_is_missed_if_the_status_has_ever_had_it_serving(reports, shortfall):
    cluster, cache = [*web(2, passive=1), *nodes(3), a_live_pod("a", "n1")], Cache()
    for item in map(item_of, cluster):
        cache.put(item.kind, item.raw | {"metadata": item.raw["metadata"] | {"resourceVersion": "1"}})
    service, assignments = operators_decision(*cluster).outcomes[0].service, Assignments()
    silence, links = SimpleNamespace(nodes=frozenset()), SimpleNamespace(serving=lambda _: 0)
    failover = Failover(cache, None, assignments, None, silence, None, links)
    for reported in reports:
        assignments.standbys = [Standby(service.item, service.tiers[0], 2, reported, True)]
        failover._round()
    assert [level - 1 for level in failover._levels.values()] == [shortfall]
