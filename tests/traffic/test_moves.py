"""Moves under link limits and priced traffic, against traffic that is counted pair by pair."""

import math
import random
from collections import Counter
from dataclasses import replace
from itertools import product

import pytest

from tests.transition.simulation import Simulation, after, orderly_case
from tests.transition.wandering import wander
from tierwise_optimizer.problem import (
    Flow,
    Group,
    Level,
    Node,
    Outpost,
    Peer,
    Problem,
    Replicas,
    Role,
    Service,
    Tier,
    Weights,
)
from tierwise_optimizer.transition.repacking import repack
from tierwise_optimizer.transition.running import Move, Running

WORK = 0.03
G = 1e9
WEB, APP = (Group("shop", tier, Role.ACTIVE) for tier in ("web", "app"))


class Wired(Simulation):
    def cost(self, pods):
        weights, cost = self.problem.weights, super().cost(pods)
        prices = [*(level.price for level in self.problem.levels), 0]
        for source, target, bits in self._pairs(pods):
            for price, one, other in zip(prices, self._path(source), self._path(target), strict=True):
                if source and target and one != other:
                    cost += bits / G * (price + 2 * weights.traffic / weights.cost)
        return cost

    def excess(self, pods):
        loads = Counter()
        for source, target, bits in self._pairs(pods):
            loads.update(dict.fromkeys(self._links(source, target), bits))
        return {link: bits - link[0] for link, bits in loads.items() if bits > link[0] * (1 + 1e-9)}

    def faults(self, pods, move):
        ended, arrived = after(pods, move), (move.group, move.goal)
        used = {
            link
            for source, target, _ in self._pairs(ended)
            if arrived in (source, target)
            for link in self._links(source, target)
        }
        return [*super().faults(pods, move), *(used & self.excess(ended).keys())]

    def _pairs(self, pods):
        def ends(group):
            if group is None:
                return [None]
            abroad = self.tiers[group].outposts.get("east", Outpost()).running
            return [pod for pod in pods if pod[0] == group] + [(group, "east")] * abroad

        for flow in self.problem.flows:
            pairs = list(product(ends(flow.source), ends(flow.target)))
            yield from ((*pair, flow.bandwidth / len(pairs)) for pair in pairs)

    def _path(self, pod):
        """At each depth, the limit of the link above the pod, and what lies below that link."""
        levels, place = self.problem.levels, pod and pod[1]
        if place not in self.nodes:
            return [(math.inf, depth, place) for depth in range(len(levels) + 1)]
        names = [level.domains.get(place) for level in levels]
        return [
            (math.inf, depth, place) if None in names[: depth + 1] else (level.uplink, *names[: depth + 1])
            for depth, level in enumerate(levels)
        ] + [(self.nodes[place].bandwidth, place)]

    def _links(self, source, target):
        for one, other in zip(self._path(source), self._path(target), strict=True):
            yield from ((*one, "out"), (*other, "in")) if one != other else ()


def wired_case(seed):
    chance, problem = random.Random(seed), orderly_case(seed).problem

    def limit():
        return chance.choice([math.inf, math.inf, G, 2 * G, 3 * G])

    def level(name):
        domains = {node.name: chance.choice("xy") for node in problem.nodes if chance.random() < 0.9}
        return Level(name, domains, limit(), chance.choice([0, 0, 1.5]))

    ends = [None, *(Group(name, "t", Role.ACTIVE) for name in "abcdabcd")]
    flows = [
        Flow(chance.choice(ends[1:]), chance.choice(ends), chance.choice([0.5, 1, 2]) * G) for _ in "1234"
    ]
    first, *others = problem.services
    bursting = replace(first.tiers[0], outposts={"east": Outpost(chance.choice([0, 0, 2]))})
    return Wired(
        replace(
            problem,
            nodes=tuple(replace(node, bandwidth=limit()) for node in problem.nodes),
            services=(replace(first, tiers=(bursting,)), *others),
            peers=(Peer("east", ()),),
            levels=tuple(map(level, ("zone", "rack")[: chance.randint(0, 2)])),
            flows=(*flows, Flow(None, ends[1], G / 2)),
            weights=Weights(2, traffic=chance.choice([0, 0.2, 1])),
        )
    )


def route(problem, min_gain=0.01, movable=None, **options):
    return repack(problem, movable or Running(problem).places, min_gain, math.inf, WORK, **options)


@pytest.mark.parametrize("seed", range(60))
def test_the_search_and_the_last_check_allow_and_price_just_what_counting_pairs_does(seed):
    wander(wired_case(seed), random.Random(seed))


@pytest.mark.parametrize("seed", range(15))
def test_no_move_adds_to_an_overload_and_each_route_relieves_one_or_pays_until_the_surveys_end(seed):
    case = wired_case(seed)
    pods, fixed = case.start, Counter(case.start[: seed % 3])
    for _ in range(8):
        start = pods
        movable = case.places(list((Counter(pods) - fixed).elements()))
        if not (moves := route(case.problem_at(pods), 0.05, movable)):
            return
        for move in moves:
            assert not case.faults(pods, move)
            before, pods = case.excess(pods), after(pods, move)
            assert all(bits <= before.get(link, 0) + 1 for link, bits in case.excess(pods).items())
        is_relieved = sum(case.excess(pods).values()) < sum(case.excess(start).values()) - 1
        assert is_relieved or case.cost(start) - case.cost(pods) > 0.05 * len(moves)
    pytest.fail("the surveys do not end")


def shop(web, app, nodes="a1 a2 b1 b2", *, price=0, uplink=math.inf, costs=None):
    """1 Gbit/s from web to app, with one replica to a node. A node's letter is its rack."""
    tiers = (
        Tier(name, Replicas({"cpu": 1}, running=tuple(running.split())), Replicas({}))
        for name, running in (("web", web), ("app", app))
    )
    return Problem(
        tuple(Node(name, {"cpu": 1}, (costs or {}).get(name, 1)) for name in nodes.split()),
        (Service("shop", tuple(tiers), ()),),
        levels=(Level("rack", {name: name[0] for name in nodes.split()}, uplink, price),),
        flows=(Flow(WEB, APP, G),),
    )


@pytest.mark.parametrize(("price", "min_gain", "moves"), [(0, 0, 0), (0.5, 0.5, 0), (0.5, 0.49, 1)])
def test_a_pod_moves_closer_only_if_that_saves_more_than_the_least_gain(price, min_gain, moves):
    assert len(route(shop("a1", "b1", price=price), min_gain)) == moves


def test_tiers_gather_although_the_first_move_gains_nothing():
    problem = shop("a1 b1", "a2 b2", "a1 a2 b1 b2 c1 c2 c3 c4", price=1)
    assert sorted(move.goal for move in route(problem)) == ["c1", "c2", "c3", "c4"]


def test_a_pod_gathers_towards_one_that_may_not_move():
    problem = shop("a1 a2", "b1", "a1 a2 a3 b1 b2 b3", price=1)
    assert route(problem, movable={WEB: Counter(["a1"]), APP: Counter(["b1"])}) == (Move(APP, "b1", "a3"),)


def test_a_pod_that_leaves_a_dear_node_stays_close_when_that_costs_nothing():
    problem = shop("b1", "b2", "a1 a2 b1 b2 b3 c1", costs={"b1": 5, "a1": 0, "b3": 0, "c1": 0, "b2": 0})
    assert route(problem) == (Move(WEB, "b1", "b3"),)


@pytest.mark.parametrize(
    ("network", "options", "moves"),
    [
        ({}, {}, 1),
        ({"price": 4.5}, {}, 0),
        ({"uplink": G / 2}, {}, 0),
        ({"uplink": G}, {}, 1),
        ({"uplink": G}, {"peak_flows": (Flow(WEB, APP, 2 * G),)}, 0),
    ],
)
def test_a_cheaper_node_is_not_worth_a_dearer_bill_or_a_broken_limit(network, options, moves):
    assert len(route(shop("a1", "a2", "a1 a2 b1", costs={"a1": 5}, **network), **options)) == moves


def test_an_overloaded_link_is_relieved_at_any_price():
    problem = shop("a1", "b1", "a1 a2 b1", uplink=G / 2, costs={"a2": 9})
    assert route(problem, 100) == (Move(APP, "b1", "a2"),)
