"""Two active pods of 1 CPU, of which one is terminating, and a passive pod of 100m."""

import pytest

from tests.builders import a_hard_quota
from tests.deciding import item_of
from tests.live import a_live_pod, active_role, model_of, terminating, web
from tierwise.controller.cache import Cache
from tierwise.controller.promotion_quota import starved_quota

STANDBY = a_live_pod("standby", "n3", "100m", of="shop-web-passive")


@pytest.mark.parametrize(
    ("hard", "is_replaced", "is_starved"),
    [("2500m", False, True), ("3", False, False), ("2", False, False), ("2500m", True, False)],
)
def test_the_replacement_has_the_first_claim_on_a_quota_that_can_hold_it(hard, is_replaced, is_starved):
    service, deployment = web(2, cpu="1")
    pods = [a_live_pod("a", "n1", "1"), terminating(a_live_pod("b", "n2", "1")), STANDBY]
    pods += [a_live_pod("c", "n2", "1")] * is_replaced
    cache = Cache()
    for item in map(item_of, (deployment, a_hard_quota(requests_cpu=hard), *pods)):
        cache.put(item.kind, item.raw | {"metadata": item.raw["metadata"] | {"resourceVersion": "1"}})
    assert bool(starved_quota(cache, model_of(STANDBY), active_role(service, deployment))) == is_starved
