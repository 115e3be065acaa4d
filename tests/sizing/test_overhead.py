import random
from dataclasses import replace

import pytest

from tests.sizing.builders import a_workload, all_active, meeting_patterns, random_case
from tierwise_optimizer.sizing import Model, Station, Target, derive_patterns, predict


def test_each_replica_loses_its_share_for_every_other():
    mean_s = predict(a_workload(100, 60, overhead=0.05), Target(), all_active(4)).mean_response_time_s
    assert mean_s == pytest.approx(1 / (60 * 0.85 - 25))


def test_simulation_slows_the_replicas_alike():
    workload = a_workload(100, 60, overhead=0.05, model=Model.SIMULATION)
    assert predict(workload, Target(), all_active(4)).mean_response_time_s == pytest.approx(1 / 26, rel=0.02)


@pytest.mark.parametrize("overhead", [0.004, 0.03, 0.1, 0.3, 0.6, 0.99])
def test_no_count_has_more_capacity_than_the_peak(overhead):
    station = Station("web", 1, overhead=overhead)
    capacities = [count * (1 - overhead * (count - 1)) for count in range(1000)]
    assert capacities[station.most_active] == pytest.approx(max(capacities))


def test_a_demand_beyond_the_peak_names_the_tier():
    assert derive_patterns(a_workload(299, 100, overhead=0.1), Target()).patterns == (all_active(5),)
    assert derive_patterns(a_workload(301, 100, overhead=0.1), Target()).shortfall.capped == ("tier-0",)


def test_a_target_that_only_the_counts_near_the_fastest_meet_is_found():
    workload = a_workload(1000, 100, overhead=0.001)
    means = {n: predict(workload, Target(), all_active(n)).mean_response_time_s for n in range(11, 500)}
    target_s = min(means.values()) * 1.0001
    least = min(n for n, mean_s in means.items() if mean_s <= target_s)
    assert derive_patterns(workload, Target(target_s)).patterns == (all_active(least),)


@pytest.mark.parametrize("seed", range(60))
def test_the_frontier_equals_brute_force_up_to_the_peak(seed):
    workload, target = random_case(seed, tiers=1 + seed % 2)
    chance = random.Random(seed)
    stations = tuple(replace(each, overhead=chance.choice([0.005, 0.02, 0.06])) for each in workload.stations)
    workload = replace(workload, stations=stations)
    meeting = [
        each.active + each.passive
        for each in meeting_patterns(workload, target)
        if all(count <= station.most_active for count, station in zip(each.active, stations, strict=True))
    ]
    frontier = []
    for counts in sorted(meeting, key=sum):
        if not any(all(map(int.__le__, other, counts)) for other in frontier):
            frontier.append(counts)
    derived = derive_patterns(workload, target, limit=max(len(frontier), 2)).patterns
    assert {each.active + each.passive for each in derived} == set(frontier)
