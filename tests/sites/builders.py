import random

from tierwise_optimizer.sites import Client, Goal, Method, Problem, Profile, Site, check, mmk, solve
from tierwise_optimizer.sizing import Failures, Station, Target, Workload

QUEUE = mmk(50.0)
PROFILE = Profile(((10, 0.02), (30, 0.03), (45, 0.08)))
TWO_TIERS = Workload(0.0, (Station("web", 60), Station("db", 90)))
FAILURES = Failures(24 * 3600, 48 * 3600, 1800)


def a_problem(sites, clients, service=QUEUE, target=Target(0.1), budget=None, **fields):  # noqa: B008
    """Clients are pairs of a demand and round trips, and are named c0, c1 and so on."""
    named = tuple(Client(f"c{i}", demand, tuple(trips_s)) for i, (demand, trips_s) in enumerate(clients))
    goal = Goal.LEAST_COST if budget is None else Goal.LEAST_RESPONSE_TIME
    return Problem(service, tuple(sites), named, target, goal, budget, **fields)


def a_random_problem(seed, service, sites, clients, most, **fields):
    chance, tiers = random.Random(seed), 1 if service is PROFILE else len(service.stations)
    return a_problem(
        [
            Site(f"s{j}", tuple(chance.uniform(1, 2) for _ in range(tiers)), most_replicas=most)
            for j in range(sites)
        ],
        [(chance.uniform(10, 70), [chance.uniform(0, 0.07) for _ in range(sites)]) for _ in range(clients)],
        service,
        **fields,
    )


def solved(problem, method=Method.BEST):
    split = solve(problem, 120, 0, method)
    assert check(problem, split) == []
    return split


def replicas_of(split):
    return [each.replicas for each in split.sites]


def weights_of(routes):
    return [dict(route.weights) for route in routes]
