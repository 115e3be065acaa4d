import random
from collections import Counter
from itertools import combinations

import pytest

from tests.placement.builders import a_node, a_problem, a_service, actives, admitted, checked, web, zones
from tierwise_optimizer.placement import direct_search
from tierwise_optimizer.problem import Spread

NINE = zones("aaabbbccc")


def spread(domains, max_skew=1, subject="shop", counted=("shop",), **fields):
    return Spread(actives(subject), frozenset(map(actives, counted)), domains, max_skew, **fields)


def by_zone(nodes, domains):
    counts = Counter(domains[node] for node in nodes)
    return [counts[zone] for zone in sorted(set(domains.values()))]


def shrunk(running, count, rule, costs=range(1, 10), time_limit_s=60, **tier):
    shop = a_service(active=count, running=running, **tier)
    problem = a_problem([a_node(cost) for cost in costs], [shop], rules=[rule], keep_running=True)
    return checked(problem, time_limit_s=time_limit_s)


@pytest.mark.parametrize("time_limit_s", [0, 60])
def test_nine_replicas_shrink_to_the_cheapest_in_each_zone(time_limit_s):
    assert web(shrunk(NINE, 3, spread(NINE), time_limit_s=time_limit_s)).active == ("n0", "n3", "n6")


def test_the_skew_that_is_allowed_is_used_to_save_cost():
    assert web(shrunk(NINE, 3, spread(NINE, max_skew=2))).active == ("n0", "n1", "n3")


def test_survivors_are_as_even_as_can_be_when_a_zone_has_none():
    domains = zones("aaaaabbbc")
    plan = shrunk(list(domains)[:8], 4, spread(domains))
    assert by_zone(web(plan).active, domains) == [2, 2, 0] and plan.optimal


def test_other_peoples_pods_count():
    assert by_zone(web(shrunk(NINE, 4, spread(NINE, others={"a": 2}))).active, NINE) == [0, 2, 2]


def test_replicas_in_no_zone_go_first():
    assert web(shrunk(NINE, 2, spread(zones("-------ab")))).active == ("n7", "n8")


def test_crowded_replicas_are_thinned_evenly():
    assert web(shrunk(["n0", "n3", "n6"] * 3, 6, spread(NINE))).active == ("n0", "n0", "n3", "n3", "n6", "n6")


def test_admitting_a_service_comes_before_an_even_shrink():
    services = [a_service(active=2, running=["n0", "n1", "n2"]), a_service("db", cpu=4, eligible=["n2"])]
    plan = checked(a_problem([a_node()] * 3, services, rules=[spread(zones("aab"))], keep_running=True))
    assert admitted(plan) == ["shop", "db"] and web(plan).active == ("n0", "n1")


@pytest.mark.parametrize("whole", [True, False], ids=["whole model", "neighbourhoods"])
def test_two_groups_that_count_each_other_shrink_evenly_together(monkeypatch, whole):
    if not whole:
        monkeypatch.setattr(direct_search, "whole_scope", lambda *_: None)
    services = [
        a_service(active=2, running=["n0", "n1", "n3", "n4"]),
        a_service("db", active=0, running=["n0", "n1", "n2"]),
    ]
    rules = [spread(zones("aaabb"), subject=name, counted=("shop", "db")) for name in ("shop", "db")]
    plan = checked(a_problem([a_node()] * 5, services, rules=rules, keep_running=True), work_limit=0.1)
    assert by_zone(web(plan).active, zones("aaabb")) == [1, 1]


@pytest.mark.parametrize("seed", range(60))
def test_survivors_are_the_cheapest_within_the_skew_or_else_the_most_even(seed):
    rng = random.Random(seed)
    domains, costs = zones(rng.choices("abc", k=9)), [rng.randint(1, 9) for _ in range(9)]
    running = rng.sample(sorted(domains), rng.randint(3, 9))
    count, max_skew = rng.randint(1, len(running) - 1), rng.choice([1, 1, 2])

    def rank(nodes):
        counts = by_zone(nodes, domains)
        squares = sum(each**2 for each in counts) if max(counts) - min(counts) > max_skew else 0
        return squares, sum(costs[int(node[1:])] for node in nodes)

    plan = shrunk(running, count, spread(domains, max_skew), costs)
    assert rank(web(plan).active) == min(map(rank, combinations(running, count)))
