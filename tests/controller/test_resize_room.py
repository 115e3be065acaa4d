"""A node of 4 CPUs, with a passive pod of 100m and its pool of 900m."""

import asyncio
from types import SimpleNamespace

import pytest

from tests.builders import a_node, a_pod
from tests.deciding import item_of
from tests.live import model_of
from tierwise.api.names import reserve_name
from tierwise.controller.assignments import Assignments
from tierwise.controller.cache import Cache
from tierwise.controller.pinning import pinned_affinity
from tierwise.controller.pools import Pools
from tierwise.controller.resize_room import has_room, would_crowd_out

STANDBY, STEP = a_pod("standby", "n1", "100m"), {"cpu": 900}
POOL = a_pod(reserve_name("n1"), "n1", "900m", labels={"tierwise.dev/role": "reserve"})


def node_with(*pods):
    cache = Cache()
    for item in map(item_of, (a_node("n1"), STANDBY, POOL, *pods)):
        cache.put(item.kind, item.raw | {"metadata": item.raw["metadata"] | {"resourceVersion": "1"}})
    return cache


@pytest.mark.parametrize(("cpu", "is_crowded_out"), [("2100m", False), ("2101m", True), ("3", True)])
def test_a_step_waits_for_a_pinned_pod_only_if_it_could_take_its_room(cpu, is_crowded_out):
    cache = node_with(a_pod("pinned", None, cpu, affinity=pinned_affinity({}, "n1")))
    assert has_room(cache, model_of(STANDBY), STEP)
    assert would_crowd_out(cache, model_of(STANDBY), STEP) == is_crowded_out


def test_it_waits_for_a_pin_on_its_way_and_not_for_a_pod_that_is_bound():
    assert not would_crowd_out(node_with(a_pod("bound", "n1", "3")), model_of(STANDBY), STEP)
    cache = node_with()
    cache.pods.claim(model_of(a_pod("gated", None, "3")), "n1", {"cpu": 3000})
    assert would_crowd_out(cache, model_of(STANDBY), STEP)


def test_a_placeholder_grows_only_once_a_pinned_pod_is_bound_and_claims_the_room_meanwhile():
    def claims_during_writes(neighbour):
        cache, seen = node_with(neighbour), []

        async def carry_out(write):
            seen.append(cache.pods.claimed("n1")["cpu"])

        writer, settings = SimpleNamespace(carry_out=carry_out), SimpleNamespace(namespace="default")
        pools = Pools(cache, writer, None, Assignments(), settings)
        pools.plan({"n1": {"cpu": 1000}})
        asyncio.run(pools.keep("n1"))
        assert not cache.pods.claimed("n1")
        return seen

    assert claims_during_writes(a_pod("pinned", None, "3", affinity=pinned_affinity({}, "n1"))) == []
    assert claims_during_writes(a_pod("bound", "n1", "3")) == [100]
