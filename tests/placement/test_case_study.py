"""The six cases of Konstanteli et al., section 7, with a replica for each unit of capacity.

Their Table 3 adds up only if P(demand <= x) is x / 10, and the second service is local and served in full.
It gives no price for federating. We take one above that of every host, as their allocations imply.
"""

from itertools import product

import pytest

from tests.placement.builders import a_node, a_peer, a_tier, actives, checked, zones
from tierwise_optimizer.problem import (
    Apart,
    BurstMode,
    Node,
    Pattern,
    Problem,
    Service,
    Terms,
    Together,
    Weights,
)

PRICE, COST_WEIGHT, PENALTY_WEIGHT = 4, 0.5, 0.5
HOSTS = [
    Node(f"n{n}", a_node(cpu=2 if n < 18 else 1)[0], *((2.5, 0.5) if n < 10 else (3, 1))) for n in range(20)
]
FIRST, SECOND = actives("s1", "i1"), actives("s1", "i2")
IN_ONE_CLOUD = Together(frozenset({FIRST, SECOND}), zones("x" * 20))
IN_TWO_SUBNETS = Apart(FIRST, SECOND, zones("a" * 10 + "b" * 10))
# Table 2: the eco weight, the least capacity of the first service, and its rules.
# Table 3: the cost of hosts, the federated capacity, the eco-efficiency and the expected penalty.
CASES = {
    "I": (0, 8, (), (52, 0, 14, 2)),
    "II": (0, 9, (), (55, 0, 15, 1)),
    "III": (0, 10, (), (55, 2, 15, 0)),
    "IV": (0, 10, (IN_ONE_CLOUD,), (25, 20, 5, 0)),
    "V": (0, 8, (IN_TWO_SUBNETS,), (52.5, 0, 14.5, 2)),
    "VI": (1, 8, (), (52.5, 0, 14.5, 2)),
}


def a_request(name, gain, penalty, least, **tier):
    counts = list(product(range(least, 11), repeat=2))
    return Service(
        name,
        tuple(a_tier(each, max_per_node=2, **tier) for each in ("i1", "i2")),
        tuple(Pattern(each, (0, 0)) for each in counts),
        tuple(Terms(gain - PENALTY_WEIGHT * penalty * (1 - min(each) / 10)) for each in counts),
        valued=True,
    )


def objective(eco_weight, cost, federated, eco, penalty):
    """Equation 14."""
    return 220 - PENALTY_WEIGHT * penalty - COST_WEIGHT * (cost + PRICE * federated) + eco_weight * eco


def solved(case, burst):
    """The plan, and its row of Table 3."""
    eco_weight, least, rules, _ = CASES[case]
    services = a_request("s1", 100, 10, least), a_request("s2", 120, 12, 10, may_burst=False)
    weights = Weights(COST_WEIGHT, eco_weight)
    plan = checked(
        Problem(tuple(HOSTS), services, (a_peer(cost=PRICE),), rules, burst=burst, weights=weights)
    )
    tiers = [tier for service in plan.services for tier in service.tiers]
    used = [host for host in HOSTS if any(host.name in tier.active for tier in tiers)]
    federated = sum(sum(tier.burst.values()) for tier in tiers)
    capacity = min(len(tier.active) + sum(tier.burst.values()) for tier in tiers[:2])
    return plan, (sum(host.cost for host in used), federated, sum(host.eco for host in used), 10 - capacity)


@pytest.mark.parametrize("burst", BurstMode)
@pytest.mark.parametrize("case", CASES)
def test_each_case_reaches_the_papers_objective(case, burst):
    eco_weight, *_, published = CASES[case]
    plan, row = solved(case, burst)
    assert plan.optimal and all(service.admitted for service in plan.services)
    assert plan.net_value == pytest.approx(objective(eco_weight, *row))
    assert objective(eco_weight, *row) >= objective(eco_weight, *published)


def test_the_first_case_needs_only_the_eighteen_large_hosts():
    assert solved("I", BurstMode.WHEN_FULL)[1] == (49, 0, 13, 2)


def test_a_service_that_must_be_in_one_cloud_is_federated_whole():
    assert solved("IV", BurstMode.WHEN_FULL)[1] == CASES["IV"][-1]
