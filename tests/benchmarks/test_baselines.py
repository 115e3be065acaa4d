"""A baseline that broke the rules, or did nothing, would make a comparison with it meaningless."""

import pytest

from benchmarks.baselines.scheduler import schedule
from benchmarks.generated import mixed_cluster
from benchmarks.objects import problem_of, snapshot_of
from benchmarks.runs import BASELINES
from tests.builders import a_service, a_tier, nodes
from tests.deciding import decision_on
from tierwise_optimizer.checker import check
from tierwise_optimizer.placement.deadline import Deadline


@pytest.mark.parametrize("name", BASELINES)
@pytest.mark.parametrize("cramped", [False, True])
def test_a_baseline_places_every_service_within_the_rules(name, cramped):
    problem = problem_of(snapshot_of(mixed_cluster(20, cramped=cramped)))
    plan = BASELINES[name](problem, Deadline(0.5), lambda _: None)
    assert check(problem, plan) == []
    assert all(service.admitted for service in plan.services)


@pytest.mark.parametrize(("packing", "cost"), [(False, 4), (True, 2)])
def test_the_real_scheduler_spreads_by_default_and_packs_when_set_to(packing, cost):
    decision = decision_on(a_service(a_tier(cpu="1", maxPerNode=8), active=8), *nodes(4))
    scheduled = schedule(decision, packing=packing)
    assert (scheduled.cost, scheduled.unplaced) == (cost, 0)
