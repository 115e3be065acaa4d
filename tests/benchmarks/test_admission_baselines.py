"""The exact model is written apart from the search, so each is a test of the other."""

import pytest

from benchmarks.admission import PROFILES, by_knapsack, by_tierwise, measured
from benchmarks.admission_cases import generated
from benchmarks.baselines.exact_admission import exact_admission


@pytest.mark.parametrize("profile", PROFILES, ids=str)
def test_the_search_equals_the_exact_model_and_the_knapsack_is_not_far_below(profile):
    case = generated(profile, hosts=5, seed=0)
    exact, ours = measured(case, lambda: exact_admission(case, 10_000)), by_tierwise(case, work=5)
    assert exact.objective - 1e-6 <= ours.objective <= exact.bound + 1e-6
    assert 0.8 * ours.objective < by_knapsack(case).objective <= ours.bound + 1e-6
