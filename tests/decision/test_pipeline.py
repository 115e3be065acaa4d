import random
from dataclasses import replace

import pytest

from tests.builders import (
    a_deployment,
    a_node,
    a_peer,
    a_policy,
    a_replica,
    a_resource,
    a_service,
    a_sized_service,
    a_tier,
    an_adopted_tier,
    an_object,
    nodes,
)
from tests.deciding import active_nodes, decision_on, outcome_of, snapshot_of
from tierwise.decision.engine import Engine
from tierwise.decision.formulation import Experience
from tierwise.decision.pipeline import decide
from tierwise.decision.search import InvalidPlanError

FAILURES = {"activeMTBF": "24h", "passiveMTBF": "48h", "repairTime": "30m"}


def replicas_for(target=None, *, policy=None, **tier):
    service = a_sized_service(a_tier(**{"serviceRate": 60} | tier))
    return len(active_nodes(service, a_policy(target, **policy or {}), *nodes(12)))


def test_every_sizing_field_takes_effect():
    tight = {"responseTime": "80ms", "percentile": 95}
    assert replicas_for() == 3  # 100 / (60 - ln(20) / 0.2) = 2.2
    assert replicas_for(tight) == 5  # 100 / (60 - ln(20) / 0.08) = 4.4
    assert replicas_for({"responseTime": "80ms"}) == 3  # 100 / (60 - 1 / 0.08) = 2.1
    assert replicas_for(tight, policy={"balancing": "SharedQueue"}) == 3
    assert replicas_for(concurrency=4) == 1
    assert replicas_for(visits=2) == 6  # 200 / (60 - 4.74 / 0.2) = 5.5
    assert replicas_for(visits=0, minReplicas=2) == 2
    assert replicas_for(minReplicas=7) == 7


def test_an_availability_target_adds_spare_replicas():
    outcome = outcome_of(a_sized_service(), a_policy({"availability": 99.99}, failures=FAILURES), *nodes(12))
    assert len(outcome.tiers[0].active + outcome.tiers[0].passive) == 4
    assert outcome.outlook.prediction.blocking < 1e-4


def test_a_replica_cap_that_keeps_the_target_out_of_reach_is_named_with_the_best_value():
    refusal = outcome_of(
        a_sized_service(a_tier(serviceRate=60, maxReplicas=2)), a_policy(), *nodes(3)
    ).refusal
    assert refusal.reason == "TargetUnreachable"
    assert "86.46%" in refusal.message and "cap of web" in refusal.message  # 1 - exp(-0.2 * 10)


@pytest.mark.parametrize(("counts", "chosen", "meets"), [((2, 4), 4, True), ((2,), 2, False)])
def test_a_given_pattern_that_misses_the_target_is_used_only_when_all_do(counts, chosen, meets):
    service = a_sized_service(patterns=[{"active": {"web": count}} for count in counts])
    outcome = outcome_of(service, a_policy(), *nodes(4))
    assert (len(outcome.tiers[0].active), outcome.outlook.prediction.meets_target) == (chosen, meets)


def test_every_cluster_placement_and_peer_field_takes_effect():
    def costs(*objects, **placement):
        services = (a_service(name=name, passive=1) for name in "ab")
        plan = decision_on(
            *services, a_resource("ClusterPlacement", "default", **placement), *nodes(4), *objects
        ).plan
        return plan.node_cost, plan.burst_cost

    assert costs(a_peer(cost=0.25)) == (2, 0)
    assert costs(maxServicesPerNode=1) == (4, 0)
    assert costs(a_peer(cost=0.25), burst="WhenCheaper") == (1, 0.5)
    assert costs(a_peer(cost=0.25), burst="WhenCheaper", maxPassivePerNode=1) == (2, 0)
    assert costs(a_peer(cost=0.25, limit={"cpu": "100m"}), burst="WhenCheaper") == (2, 0)


def test_the_older_of_two_services_keeps_a_deployment_that_both_name():
    older, newer = (
        a_service(an_adopted_tier(), name=name, metadata={"creationTimestamp": created})
        for name, created in (("zebra", "2026-01-01T00:00:00Z"), ("ant", "2026-01-02T00:00:00Z"))
    )
    first, second = decision_on(newer, older, a_deployment(), a_node("n1")).outcomes
    assert first.admitted and first.service.name == "default/zebra"
    assert second.refusal.reason == "WorkloadTaken"


ADOPTED = (a_service(an_adopted_tier()), a_deployment(), a_node("cheap"), a_node("dear", cost=9))


def test_running_pods_move_only_on_paper():
    assert active_nodes(*ADOPTED, a_replica("web-1", "dear")) == ["cheap"]
    assert active_nodes(*ADOPTED, a_replica("web-1", "dear"), keep_running=True) == ["dear"]


def test_a_terminating_pods_place_is_kept_only_until_it_lingers():
    leaving = a_replica("web-1", "cheap", metadata={"deletionTimestamp": "2026-01-01T00:00:00Z"})
    assert active_nodes(*ADOPTED, leaving, keep_running=True) == ["cheap"]
    assert active_nodes(
        *ADOPTED, leaving, keep_running=True, experience=Experience(frozenset({"web-1"}))
    ) == ["dear"]


def test_pods_that_start_as_planned_need_no_new_search_and_others_do():
    first = decision_on(*ADOPTED, keep_running=True)
    assert not decision_on(*ADOPTED, a_replica("web-1", "cheap"), keep_running=True, previous=first).searched
    assert decision_on(*ADOPTED, a_replica("web-1", "dear"), keep_running=True, previous=first).searched


def test_a_service_keeps_its_pattern_until_that_has_no_room():
    service = a_resource(
        "MultiTierService",
        "shop",
        tiers=[an_adopted_tier()],
        patterns=[{"active": {"web": count}} for count in (1, 2)],
    )
    running = service, a_deployment(replicas=2), a_replica("web-1", "n1")
    assert len(active_nodes(*running, *nodes(2), keep_running=True)) == 2
    assert len(active_nodes(*running, *nodes(1), keep_running=True)) == 1


def test_the_order_of_the_objects_does_not_change_the_plan():
    born = {"creationTimestamp": "2026-01-01T00:00:00Z"}
    objects = [
        *(a_service(a_tier(cpu="1500m"), name=name, active=2, metadata=born) for name in "abc"),
        *nodes(5),
    ]
    plan = decision_on(*objects).plan
    random.Random(1).shuffle(objects)
    assert decision_on(*objects).plan == plan


def test_a_plan_that_the_checker_refuses_is_never_returned():
    class Overbooking(Engine):
        def solve(self, problem):
            return super().solve(
                replace(
                    problem,
                    nodes=tuple(replace(node, room={"cpu": 9000, "pods": 9}) for node in problem.nodes),
                )
            )

    with pytest.raises(InvalidPlanError, match="over capacity"):
        decide(snapshot_of(a_service(a_tier(cpu="8")), a_node("n1")), Overbooking())


def test_a_service_in_a_terminating_namespace_is_passed_over():
    going = an_object("v1", "Namespace", "default", metadata={"deletionTimestamp": "2026-01-01T00:00:00Z"})
    assert decision_on(a_service(), going, *nodes(1)).outcomes == ()
