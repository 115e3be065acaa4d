import pytest

from tests.admitting import Cluster, by_name, cores, fixed, having, refusals, serving, unit
from tests.builders import only_on
from tests.deciding import decision_on
from tierwise.decision.formulation import Experience

BATCH = fixed("batch", 2, revenue=10, displaceable=True)


@pytest.mark.parametrize("revenue", [None, 11])
def test_a_willing_service_gives_way_to_a_worthier_one_and_comes_back_after_it(revenue):
    cluster, shop = Cluster(BATCH, *cores(2)), fixed("shop", 2, revenue=revenue)
    first = by_name(cluster.decide(BATCH, shop, *cores(2)))
    assert first["shop"].admitted and "default/shop" in first["batch"].refusal.message
    outcomes = cluster.settle(BATCH, shop, *cores(2))
    assert outcomes["batch"].displaced and serving(outcomes["batch"]) == [0]
    assert cluster.settle(BATCH, *cores(2))["batch"].admitted


@pytest.mark.parametrize(
    ("running", "newcomer"),
    [
        (fixed("batch", 2, revenue=10), fixed("shop", 2)),
        (having(BATCH, suspend=True), fixed("shop", 2)),
        (having(BATCH, policyRef={"name": "gone"}, demand={"requestsPerSecond": 1}), fixed("shop", 2)),
        (BATCH, fixed("shop", 2, revenue=10)),
        (BATCH, fixed("shop", 3)),
        (fixed("batch", 3, revenue=0, displaceable=True), fixed("shop", 3)),
    ],
    ids=["unwilling", "suspended", "faulty", "worth as much", "no use", "unprofitable and stuck"],
)
@pytest.mark.parametrize("keep_running", [True, False])
def test_nobody_else_is_displaced(running, newcomer, keep_running):
    objects = running, newcomer, *cores(2), *Cluster(BATCH, *cores(2)).running
    outcomes = by_name(decision_on(*objects, keep_running=keep_running))
    assert serving(outcomes["batch"]) == [2] and not outcomes["shop"].admitted


@pytest.mark.parametrize("keep_running", [True, False])
def test_only_the_least_worth_that_makes_room_is_displaced(keep_running):
    services = [
        fixed(name, revenue=revenue, displaceable=True) for name, revenue in (("a", 9), ("b", 3), ("c", 5))
    ]
    running = Cluster(*services, *cores(3)).running
    poorer = [*services[:2], fixed("c", revenue=0.5, displaceable=True)]
    decision = decision_on(*poorer, fixed("shop", 2), *cores(3), *running, keep_running=keep_running)
    assert refusals(decision) == {"b": "Displaced", "c": "Displaced"}


def test_among_many_willing_services_the_least_that_is_in_the_way_goes():
    """The twelve that are worth least run on nodes that are too small for the claimant."""
    services = [
        fixed(f"s{number}", 1, unit(pod=only_on(f"n{number}")), revenue=10 + number, displaceable=True)
        for number in range(1, 31)
    ]
    nodes = [*cores(12), *cores(30, "2")[12:]]
    decision = Cluster(*services, *nodes).decide(*services, fixed("shop", 2, unit(cpu="2")), *nodes)
    assert refusals(decision) == {"s13": "Displaced", "s14": "Displaced"}


def test_a_claimant_must_be_worth_more_than_all_that_it_displaces():
    services = [fixed(name, revenue=6, displaceable=True) for name in "ab"]
    cluster = Cluster(*services, *cores(2))
    assert not cluster.settle(*services, fixed("shop", 2, revenue=11), *cores(2))["shop"].admitted
    assert cluster.settle(*services, fixed("shop", 2, revenue=13), *cores(2))["shop"].admitted


def test_a_running_service_may_grow_into_the_room_of_a_lesser_one():
    cluster = Cluster(BATCH, fixed("shop", revenue=20), *cores(3))
    outcomes = cluster.settle(BATCH, fixed("shop", 2, revenue=20), *cores(3))
    assert serving(outcomes["shop"]) == [2] and outcomes["batch"].displaced


def test_a_willing_service_loses_an_optional_tier_if_that_is_enough():
    batch = fixed("batch", 1, unit(), unit("extra", optional=True), revenue=10, displaceable=True)
    outcomes = Cluster(batch, *cores(2)).settle(batch, fixed("shop"), *cores(2))
    assert outcomes["batch"].omitted == ("extra",) and outcomes["shop"].admitted


def test_a_lesser_newcomer_does_not_stand_in_a_claimants_way():
    cluster = Cluster(BATCH, *cores(3))
    decision = cluster.decide(BATCH, fixed("small", revenue=2), fixed("shop", 3, revenue=50), *cores(3))
    assert refusals(decision) == {"batch": "Displaced", "small": "NoRoom"}


def test_a_displaced_service_does_not_restart_while_its_lingering_pods_keep_the_claimant_out():
    batch = fixed("batch", revenue=10, displaceable=True)
    batch["status"] = {"conditions": [{"type": "Admitted", "reason": "Displaced"}]}
    deployment, pod = Cluster(batch, *cores(2)).running
    deployment["spec"]["replicas"], pod["metadata"]["deletionTimestamp"] = 0, "2026-01-01T00:00:00Z"
    lingering = Experience(frozenset({pod["metadata"]["uid"]}))
    objects = batch, fixed("shop", 2), *cores(2), deployment, pod
    decision = decision_on(*objects, keep_running=True, experience=lingering)
    assert refusals(decision) == {"batch": "Displaced", "shop": "NoRoom"}
