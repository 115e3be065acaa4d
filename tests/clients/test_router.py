"""One round of the router, with the API server and the peers' links stood in for."""

import asyncio
import math
from collections import Counter
from types import SimpleNamespace
from unittest.mock import AsyncMock, Mock

import pytest

from tests.builders import a_peer, a_policy, nodes
from tests.clients.builders import a_client, a_route, a_rule, a_sited_service
from tests.deciding import decision_on
from tierwise.controller.router import Router
from tierwise.snapshot.outposts import OutpostView, Trouble

POLICY = a_policy({"responseTime": "100ms"})
ROUTED = {"httpRoute": {"name": "shop"}}
PARIS = a_client(rate=190, local=10, east=50, fields=ROUTED)
UNEXPORTED = Trouble("ExportFailed", "east refuses a ServiceExport")


def a_linked_peer(cost):
    return a_peer(cost=cost, kubeconfigSecretRef={"name": "east"})


@pytest.fixture(scope="module")
def moving_east():
    return decision_on(POLICY, a_sited_service(PARIS), a_linked_peer(0.1), *nodes(2))


def weighed(*weights, others=()):
    rule = a_rule("paris", "local", "east", others=others)
    for backend, weight in zip(rule["backendRefs"], weights, strict=False):
        backend["weight"] = weight
    return rule


def a_round(decision, *rules, local, east=0, unexported=None):
    """What it writes, and the replicas by site that are needed after the drain time."""
    route = a_route(*rules)
    route["metadata"] |= {"uid": "1", "resourceVersion": "7"}
    item, writer = decision.outcomes[0].service.item, AsyncMock()
    item.raw["metadata"].setdefault("uid", "")
    cache = Mock(asks_to_observe=False, **{"get.return_value": item, "pods.of.return_value": []})
    outposts = {"east": OutpostView(east, east, east, True, unexported=unexported)}
    client, links = AsyncMock(**{"list.return_value": ([route], "7")}), Mock(outposts=lambda _: outposts)
    router = Router(client, cache, writer, links, Mock(), Mock())
    router._worker = Mock(run=lambda step, *arguments: step(*arguments))
    router.follow(decision)
    (course,) = router._courses.values()
    sight = router._take_if_due(course)
    sight = sight._replace(ready=sight.ready + Counter({("local", "web"): local}))
    asyncio.run(router._route(course, course.brief, sight))
    router.close()
    bodies = [call.args[0].body for call in writer.carry_out.call_args_list]
    (status,) = (body["status"] for body in bodies if "status" in body)
    (rule, *_) = next((body["spec"]["rules"] for body in bodies if "spec" in body), rules or [None])
    needed = course.reliance.needed(math.inf)
    return SimpleNamespace(
        reason=status["conditions"][0]["reason"],
        weights=rule and [each.get("weight") for each in rule["backendRefs"]],
        needed="all" if needed is None else {site: count for (site, _), count in needed.items()},
    )


def test_replicas_are_released_only_if_their_rule_was_found(moving_east):
    found = a_round(moving_east, weighed(1000, 0), local=4, east=5)
    assert (found.reason, found.weights, found.needed) == ("Routed", [0, 1000], {"east": 5})
    lost = a_round(moving_east, weighed(1000, 0), a_rule("health", "local"), local=4, east=5)
    assert (lost.reason, lost.weights, lost.needed) == ("RuleNotFound", [1000, 0], "all")


def test_an_import_without_its_export_gets_no_traffic(moving_east):
    done = a_round(moving_east, weighed(500, 500), local=4, east=5, unexported=UNEXPORTED)
    assert (done.reason, done.weights, done.needed["local"]) == ("NotExported", [1000, 0], 4)


def test_a_backend_of_the_users_own_needs_no_export(moving_east):
    plain = weighed(1000, 0)
    plain["backendRefs"][1] = {"name": "shop--at--east", "port": 80}
    service = a_sited_service(PARIS, routing={"backends": {"east": "shop--at--east"}})
    named = decision_on(POLICY, service, a_linked_peer(0.1), *nodes(2))
    for decision, rule in ((moving_east, plain), (named, weighed(1000, 0))):
        done = a_round(decision, rule, local=4, east=5, unexported=UNEXPORTED)
        assert (done.reason, done.weights) == ("Routed", [0, 1000])


@pytest.mark.parametrize(
    "objects",
    [
        [a_sited_service(PARIS)],
        [POLICY, a_sited_service(PARIS, a_client("new", None, fields={"prometheus": {"query": "up"}}))],
    ],
    ids=["no policy", "no measurement"],
)
def test_a_new_leader_steers_a_service_that_has_a_fault(objects):
    decision = decision_on(*objects, a_linked_peer(0.1), *nodes(2))
    assert decision.outcomes[0].service.faults
    done = a_round(decision, weighed(0, 1000), local=4)
    assert (done.weights, done.needed) == ([1000, 0], {"local": 4})


def test_weights_too_small_for_the_shares_are_reported_and_keep_what_they_use():
    decision = decision_on(POLICY, a_sited_service(PARIS), a_linked_peer(1), *nodes(1, "3"))
    canary = [{"name": "canary", "port": 80}]
    fine = a_round(decision, weighed(50, 50, others=canary), local=3, east=4)
    assert (fine.reason, fine.needed) == ("Routed", {"local": 3, "east": 2})
    coarse = a_round(decision, weighed(1, 1, others=canary), local=3, east=4)
    assert (coarse.reason, coarse.needed) == ("WeightsTooCoarse", {"local": 3, "east": 4})


@pytest.mark.parametrize(
    ("trips", "peer", "needed"),
    [({}, a_linked_peer(1), 1), ({"local": 95}, a_linked_peer(1), 8), ({"local": 95}, a_peer(), 2)],
    ids=["no client in common", "a client in common", "only marked"],
)
def test_a_waiting_site_holds_only_a_surplus_that_can_stand_in_for_it(trips, peer, needed):
    service = a_sited_service(a_client("paris", 40, local=10), a_client("boston", 40, east=10, **trips))
    assert a_round(decision_on(POLICY, service, peer, *nodes(2)), local=8).needed == {"local": needed}


def test_a_rule_that_is_left_as_it_is_keeps_the_replicas_that_it_points_at():
    service = a_sited_service(a_client(rate=40, east=10, fields=ROUTED))
    done = a_round(decision_on(POLICY, service, a_linked_peer(1), *nodes(1)), weighed(1000, 0), local=3)
    assert (done.reason, done.weights, done.needed) == ("NoReadySite", [1000, 0], {"local": 3})
