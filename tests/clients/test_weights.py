from collections import Counter

import pytest

from tests.builders import a_peer, a_policy, nodes
from tests.clients.builders import a_client, a_route, a_rule, a_sited_service
from tests.deciding import outcome_of, snapshot_of
from tierwise.api import names
from tierwise.api.clients import HttpRoute
from tierwise.controller.backends import Backends
from tierwise.controller.http_routes import Routes
from tierwise.controller.reliance import Reliance
from tierwise.controller.weights import Brief, steered, surviving
from tierwise.snapshot.entrances import Entrances

SERVICE = a_sited_service(a_client(rate=190, local=10, east=50))


def web(**counts):
    return Counter({(site, "web"): count for site, count in counts.items()})


@pytest.fixture(scope="module")
def moving_east():
    brief = Brief(outcome_of(a_policy({"responseTime": "100ms"}), SERVICE, a_peer(cost=0.1), *nodes(2)))
    assert brief.planned == web(east=5)
    return brief


def weights_for(brief, ready, unseen=(), barred=None):
    basis = brief.basis(ready, unseen, barred or {})
    return steered(brief.without(barred or {}), brief.patterns(basis), {"paris": {"local": 1.0}})["paris"]


def test_traffic_waits_for_the_new_replicas_and_then_leaves_the_old(moving_east):
    assert weights_for(moving_east, web(local=4)) == {"local": 1}
    assert weights_for(moving_east, web(local=4, east=1)).get("east", 0) < 60 / 190
    assert weights_for(moving_east, web(local=4, east=5)) == {"east": 1}


@pytest.mark.parametrize("doubt", [{"unseen": ["east"]}, {"barred": {"paris": ["east"]}}])
def test_replicas_that_cannot_be_seen_or_reached_relieve_none(moving_east, doubt):
    assert weights_for(moving_east, web(local=4, east=5), **doubt)["local"] > 0


def test_a_site_that_has_lost_every_pod_gets_no_weight_even_if_steering_fails(moving_east):
    assert weights_for(moving_east, web(east=1)) == {"east": 1}
    assert surviving(moving_east.problem, ["east"], {"paris": {"local": 1.0}}) == {"paris": {"east": 1}}


def test_replicas_are_needed_until_their_traffic_has_drained():
    reliance = Reliance()
    reliance.confirm(web(local=4), drained_at_s=10)
    assert reliance.needed(9) is None and reliance.needed(11) == web(local=4)
    reliance.attempt(web(east=5))
    assert reliance.needed(100) == web(local=4, east=5)
    reliance.confirm(web(east=5), drained_at_s=110)
    assert reliance.needed(109) == web(local=4, east=5) and reliance.needed(111) == web(east=5)


def routes_of(*rules, rule="paris", listed=True):
    snapshot = snapshot_of(a_policy(), SERVICE)
    route = a_route(*rules)
    route["metadata"] |= {"uid": "1", "resourceVersion": "7"}
    backends = Backends(snapshot.services[0], (), Entrances(snapshot.objects))
    return Routes([route] if listed else None, {"paris": HttpRoute(name="shop", rule=rule)}, backends)


def written(routes, **shares):
    return [
        [each.get("weight") for each in rule["backendRefs"]]
        for write in routes.writes({"paris": shares})
        for rule in write.body["spec"]["rules"]
    ]


def test_only_our_backends_in_the_named_rule_are_weighed():
    routes = routes_of(a_rule("other", "local"), a_rule("paris", "local", "east", "former"))
    assert written(routes, local=0.75, east=0.25) == [[None], [750, 250, 0]]


def test_a_canary_keeps_its_weight_and_its_share():
    rule = a_rule("paris", "local", "east", others=[{"name": "canary", "weight": 10}])
    rule["backendRefs"][0]["weight"], rule["backendRefs"][1]["weight"] = 90, 0
    assert written(routes_of(rule), local=0.5, east=0.5) == [[45, 45, 10]]
    assert written(routes_of(rule), local=1.0) == []


def test_a_rule_is_never_left_with_no_weight():
    routes = routes_of(a_rule("paris", "local"))
    assert routes.lacking("paris", ["local", "east"]) == ["east"]
    assert written(routes, east=1.0) == written(routes) == []


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"listed": False}, "GatewayApiMissing"),
        ({"rule": "rome"}, "RuleNotFound"),
        ({"rule": None}, "RuleNotFound"),
    ],
)
def test_what_is_missing_is_named_and_nothing_is_written(options, reason):
    routes = routes_of(a_rule("paris", "local"), a_rule("other", "local"), **options)
    assert [each.reason for each in routes.troubles] == [reason] and written(routes, local=1.0) == []


def test_the_names_of_sites_are_valid_and_distinct():
    pairs = [
        ("shop", "eu.west"),
        ("shop", "eu-west"),
        ("1shop", "a"),
        *((s * 70 + t, "p" * 70) for s, t in ("aa", "ab")),
    ]
    found = {names.site_name(*pair) for pair in pairs}
    assert len(found) == len(pairs) and all(len(n) <= 63 and n[0].isalpha() and "." not in n for n in found)
    assert all(
        names.site_name(service, peer).startswith(names.site_prefix(service)) for service, peer in pairs
    )
