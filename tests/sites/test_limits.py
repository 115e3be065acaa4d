import pickle
from dataclasses import replace

import pytest

from tests.sites.builders import (
    FAILURES,
    TWO_TIERS,
    a_problem,
    a_random_problem,
    replicas_of,
    solved,
    weights_of,
)
from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sites import Client, Method, Profile, Route, Site, check, solve
from tierwise_optimizer.sizing import Model, Station, Target, Workload

CHEAP, DEAR = Site("cheap", (1,)), Site("dear", (2,))
BOTH_GOALS = pytest.mark.parametrize("budget", [None, 8])


def test_a_client_that_is_too_far_is_named_and_the_others_are_served():
    split = solved(a_problem([CHEAP, DEAR], [(60, [0.01, 0.01]), (60, [0.3, 0.09]), (5, [None, None])]))
    far, lost = split.unreachable
    assert (far.client, far.site, far.best_s) == ("c1", "dear", pytest.approx(0.11))
    assert (lost.client, lost.site) == ("c2", None)
    assert (split.sites[0].loads, split.short) == ((("c0", 60),), ())


@BOTH_GOALS
def test_closed_sites_and_missing_round_trips_are_not_used_and_idle_clients_get_weights(budget):
    sites = [replace(CHEAP, closed=True), DEAR, Site("third", (3,))]
    split = solved(a_problem(sites, [(60, [0, 0.01, None]), (0, [0, None, 0.01])], budget=budget))
    assert weights_of(split.routes) == [{"dear": 1}, {"third": 1}]


@BOTH_GOALS
def test_a_service_with_no_demand_keeps_running(budget):
    assert replicas_of(solved(a_problem([CHEAP], [(0, [0.01])], budget=budget))) == [1]


@BOTH_GOALS
def test_with_every_site_closed_every_client_is_named(budget):
    split = solved(a_problem([replace(CHEAP, closed=True)], [(9, [0.01])], budget=budget))
    assert [each.client for each in split.unreachable] == ["c0"]


def test_a_full_site_serves_what_it_can_in_time():
    split = solved(a_problem([replace(CHEAP, most_replicas=1)], [(100, [0.05])]))
    assert [(each.client, each.demand) for each in split.short] == [("c0", pytest.approx(100 - (50 - 20)))]


def test_a_small_budget_serves_what_it_can():
    split = solved(a_problem([Site("a", (1, 1)), Site("b", (1, 1))], [(500, [0, 0])], TWO_TIERS, budget=5))
    assert split.short[0].demand == pytest.approx(500 - 0.999 * 180)


def test_a_target_that_is_met_exactly_is_met_but_a_full_queue_does_not_keep_up():
    assert replicas_of(solved(a_problem([CHEAP], [(40, [0])]))) == [1]
    assert replicas_of(solved(a_problem([CHEAP], [(100, [0])], target=Target()))) == [3]


@pytest.mark.parametrize("budget", [None, 20])
def test_limits_by_tier_and_given_patterns_bind(budget):
    service = Workload(0.0, (Station("web", 60, overhead=0.01), Station("db", 90, min_replicas=2)))
    given = Pattern((5, 4), (0, 0))
    sites = [Site("a", (1, 1), most_by_tier=(2, None)), Site("b", (2, 2), patterns=(given,))]
    split = solved(a_problem(sites, [(260, [0, 0.01])], service, budget=budget))
    assert (split.sites[1].pattern, split.short) == (given, ())


@pytest.mark.parametrize("target", [Target(0.3, 0.98), Target(0.1, None, 0.99)])
def test_only_a_site_with_passive_prices_has_passive_replicas(target):
    sites = [Site("local", (1, 1), (0.1, 0.1)), Site("peer", (1, 1))]
    clients = [(30, [0.01, None]), (30, [None, 0.01])]
    local, peer = solved(a_problem(sites, clients, replace(TWO_TIERS, failures=FAILURES), target)).sites
    assert (any(local.pattern.passive), any(peer.pattern.passive)) == (True, False)


def test_a_simulated_service_is_confirmed_by_simulation_and_has_no_bound():
    service = Workload(0.0, (Station("web", 60),), model=Model.SIMULATION)
    split = solved(a_problem([CHEAP], [(70, [0.01])], service))
    assert (replicas_of(split), split.bound) == ([2], None)


@pytest.mark.parametrize("budget", [None, 12])
def test_values_survive_pickling_and_answers_repeat(budget):
    problem = a_random_problem(1, TWO_TIERS, 2, 2, 9, budget=budget)
    split = solved(problem)
    assert {solved(pickle.loads(pickle.dumps(problem)))} == {pickle.loads(pickle.dumps(split))}
    assert check(problem, hurried := solve(problem, 0)) == []
    assert hurried.cost > 0


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Client("paris", float("nan"), ()), "client paris: demand"),
        (lambda: Profile(((10, 0.2), (20, 0.1))), "must not fall"),
        (lambda: a_problem([CHEAP], [(1, [0, 0])]), "for each site"),
        (lambda: a_problem([CHEAP], [(1, [0])], TWO_TIERS), "site cheap: .* each tier"),
        (lambda: solve(a_problem([CHEAP], [(1, [0])], budget=1), method=Method.JOINT), "not for the goal"),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_the_checker_finds_each_fault():
    problem = a_problem([CHEAP, DEAR], [(120, [0.01, 0.01])])
    split = solved(problem)
    spoiled = {
        "misses the target": (replace(problem, target=Target(0.031)), split),
        "is closed": (replace(problem, sites=(replace(CHEAP, closed=True), DEAR)), split),
        "limits of tier": (replace(problem, sites=(replace(CHEAP, most_by_tier=(2,)), DEAR)), split),
        "over the budget": (a_problem([CHEAP, DEAR], [(120, [0.01, 0.01])], budget=2), split),
        "its demand": (a_problem([CHEAP, DEAR], [(121, [0.01, 0.01])]), split),
        "cannot use it": (problem, replace(split, routes=(Route("c0", (("dear", 1.0),)),))),
        "the cost": (problem, replace(split, cost=1)),
        "the mean": (problem, replace(split, mean_response_time_s=1)),
        "the bound": (problem, replace(split, bound=9)),
    }
    assert [fault for fault, pair in spoiled.items() if fault not in " ".join(check(*pair))] == []
