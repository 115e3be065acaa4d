"""Random services arrive at, and change in, a small cluster. It must settle, and nobody may be harmed."""

import random

import pytest

from tests.admitting import KEEPING_UP, Cluster, cores, elastic, having, held, serving, unit
from tests.builders import a_sized_service


def a_random_service(name, chance):
    tiers = [unit(maxPerNode=chance.choice([2, 100])), unit("extra", optional=True)][: chance.randint(1, 2)]
    demand = chance.choice([100, 200])
    service = a_sized_service(*tiers, name=name, demand=demand)
    if chance.random() < 0.4:
        service = elastic(name, *tiers, demand=demand, most=400, promise=chance.choice([50, 75]))
    if chance.random() < 0.7:
        value = {"revenue": chance.randint(1, 30), "penalty": chance.choice([0, 10])}
        service = having(service, value=value | {"displaceable": chance.random() < 0.6})
    return service


def is_willing(outcome):
    value = outcome.service.spec.value
    return value is not None and value.displaceable


@pytest.mark.parametrize("seed", range(8))
def test_the_cluster_settles_and_only_willing_services_give_way_to_newcomers(seed):
    chance = random.Random(seed)
    cluster, nodes, services, before = Cluster(), cores(4, "2"), [], {}
    for name in "abcd":
        services.append(a_random_service(name, chance))
        after = cluster.settle(*services, KEEPING_UP, *nodes)
        for other, was in before.items():
            now = after[other]
            lost = any(map(int.__lt__, serving(now) + held(now), serving(was) + held(was)))
            assert not lost or (is_willing(was) and after[name].admitted), other
        before = after
    for service in chance.sample(services, 2):
        service["spec"]["demand"]["requestsPerSecond"] = chance.choice([100, 300])
        after = cluster.settle(*services, KEEPING_UP, *nodes)
        assert all(
            serving(after[name])[0] or not serving(was)[0] or is_willing(was) for name, was in before.items()
        )
        before = after
