"""Small cases in which the way matters. Nodes are n0, n1 and so on."""

import math
from collections import Counter

import pytest

from benchmarks import repacking as benchmark
from tests.placement.builders import a_node, a_problem, a_service, actives, zones
from tests.transition.simulation import Simulation, after
from tierwise_optimizer.problem import Near, Quota, Spread
from tierwise_optimizer.transition.repacking import repack
from tierwise_optimizer.transition.running import Move, Running


def route(problem, min_gain=0.01, work_limit=1.0):
    """The moves, and the cost after them."""
    simulation = Simulation(problem)
    pods = simulation.start
    moves = repack(problem, simulation.places(pods), min_gain, math.inf, work_limit)
    for move in moves:
        assert not simulation.faults(pods, move)
        pods = after(pods, move)
    return moves, simulation.cost(pods)


def singles(*nodes):
    """For each node, the CPUs of its replicas. Each is a service."""
    return [
        a_service(f"s{node}-{number}", cpu=cpu, running=[f"n{node}"])
        for node, sizes in enumerate(nodes)
        for number, cpu in enumerate(sizes)
    ]


def test_a_small_replica_makes_way_for_a_large_one():
    moves, cost = route(a_problem([a_node(cpu=10), a_node(cpu=10), a_node(5)], singles([7, 2], [8], [3])))
    assert [move[1:] for move in moves] == [("n0", "n1"), ("n2", "n0")] and cost == 2


def test_replicas_trade_places_by_way_of_a_spare_node_and_not_without_one():
    nodes, services = [a_node(cpu=10), a_node(cpu=12), a_node(5, cpu=3)], singles([9], [10], [3])
    assert route(a_problem(nodes, services)) == ((), 7)
    moves, cost = route(a_problem([*nodes, a_node(9, cpu=10)], services))
    assert (len(moves), cost) == (4, 2)


def test_two_nodes_are_given_up_for_one_that_costs_less_than_both():
    assert route(a_problem([a_node(2), a_node(2), a_node(3, cpu=8)], singles([4], [4])))[1] == 3


@pytest.mark.parametrize(("min_gain", "moves"), [(0.49, 2), (0.5, 0)])
def test_the_gain_is_shared_among_the_moves(min_gain, moves):
    assert len(route(a_problem([a_node()] * 2, singles([1, 1], [1, 1])), min_gain)[0]) == moves


def test_crowded_replicas_part_at_any_price_even_under_a_spread():
    spread = Spread(actives(), frozenset([actives()]), zones("abc"), 2)
    problem = a_problem([a_node(), a_node(50), a_node(50)], [a_service(running=["n0"] * 3)], rules=[spread])
    assert route(problem, min_gain=1000)[1] == 101


def test_pod_affinity_and_a_full_quota_keep_replicas_in_place():
    nodes, services = [a_node(5), a_node()], [a_service(running=["n0"])]
    near = Near(actives(), frozenset([actives()]), zones("aa"))
    assert route(a_problem(nodes, services, rules=[near]))[1] == 5
    for room, cost in ((1, 5), (2, 1)):
        quota = Quota("team", {"pods": room}, {actives(): {"pods": 1}})
        assert route(a_problem(nodes, services, quotas=(quota,)))[1] == cost


def test_what_does_not_exist_does_not_move():
    problem = a_problem([a_node(5), a_node()], [a_service(running=["n0"])])
    running = Running(problem)
    assert running.allows(Move(actives(), "n0", "n1"))
    for move in (
        Move(actives("gone"), "n0", "n1"),
        Move(actives(), "n1", "n0"),
        Move(actives(), "n0", "gone"),
    ):
        assert not running.allows(move)
    assert repack(problem, {actives("gone"): Counter(["n0"]), actives(): Counter(["n1"])}, 0, 1) == ()


def test_a_search_without_time_still_empties_what_is_easy():
    assert route(a_problem([a_node()] * 3, singles([1], [1], [2])), work_limit=0)[1] == 1


def test_many_dear_nodes_that_cannot_be_emptied_hide_no_gain_elsewhere():
    pinned = [a_service(f"gpu{n}", running=[f"n{n}"], eligible=[f"n{n}"], cpu=4) for n in range(3, 43)]
    problem = a_problem([a_node()] * 3 + [a_node(100)] * 40, [*singles([1], [1], [2]), *pinned])
    assert route(problem, work_limit=0)[1] == 4001


def test_a_fragmented_cluster_ends_cheaper_than_under_the_baseline_and_the_route_repeats():
    problem = benchmark.spread(benchmark.packed(12, seed=0, work_limit=0.05), seed=0)
    moves, cost = route(problem, work_limit=0.3)
    baseline = [each for costs, _ in benchmark.rounds(problem, benchmark.emptiest_first) for each in costs]
    assert cost < baseline[-1]
    assert route(problem, work_limit=0.3)[0] == moves
