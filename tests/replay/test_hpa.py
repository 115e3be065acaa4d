import numpy as np
import pytest

from tierwise.replay.conditions import Conditions
from tierwise.replay.hpa import Hpa
from tierwise_optimizer.sizing import Station


@pytest.mark.parametrize(
    ("replicas", "measured", "utilization", "expected"),
    [
        (4, 4, 0.8, 8),
        (4, 4, 0.2, 2),
        (20, 20, 0.43, 20),
        (20, 20, 0.37, 20),
        (20, 20, 0.45, 23),
        (8, 4, 0.85, 8),
        (8, 2, 1.0, 8),
        (8, 6, 0.8, 12),
        (8, 4, 0.2, 2),
        (3, 0, 1.0, 3),
    ],
)
def test_recommendations_at_a_target_of_40(replicas, measured, utilization, expected):
    assert Hpa(40).recommend(replicas, measured, utilization) == expected


def changes(hpa, first, rates, **station):
    conditions = Conditions(startup_s=30, window_s=15, lag_s=0)
    fleet = hpa.run(Station("web", 10, **station), None, conditions, np.array(rates, float), first)
    return [change[:3] for change in fleet.changes]


def test_saturated_pods_hide_a_surge_so_that_it_climbs_in_steps():
    climb = [(0, 2, 2), (15, 2, 4), (45, 4, 4), (60, 4, 8), (90, 8, 8), (105, 8, 10), (135, 10, 10)]
    assert changes(Hpa(50), 10, [1000] * 12, max_replicas=10) == climb


def test_it_adds_at_most_four_pods_or_doubles():
    assert changes(Hpa(10), 1, [1000] * 2)[1] == (15, 1, 5)
    assert changes(Hpa(10), 10, [1000] * 2)[1] == (15, 10, 20)


def test_it_falls_after_the_stabilisation_window_and_not_below_the_minimum():
    assert changes(Hpa(50), 50, [0] * 30, min_replicas=2) == [(0, 10, 10), (300, 2, 2)]


def test_it_holds_through_a_gap():
    assert changes(Hpa(50), 50, [np.nan] * 30) == [(0, 10, 10)]


def test_overhead_counts_as_utilisation_and_it_stops_where_capacity_peaks():
    assert changes(Hpa(50), 20, [20] * 12)[-1][1:] == (4, 4)
    assert changes(Hpa(50), 20, [20] * 12, overhead=0.1)[-1][1:] == (5, 5)
