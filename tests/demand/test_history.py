"""Quantiles of past demand."""

import math
import random

import numpy as np
import pytest

from tierwise.controller.demand_history import DemandHistory
from tierwise.damping import Damping


def recorded(*readings, steps=1000):
    history = DemandHistory("up", 3600, 97.5, None)
    for values in readings:
        history.record(values, steps, Damping())
    return {each.percentile: each.requests_per_second for each in history.quantiles or ()}, history.failure


def test_the_quantiles_are_those_of_the_samples_and_include_the_promise_and_the_peak():
    values = random.Random(1).choices(range(1000), k=997)
    found, failure = recorded(values)
    assert failure is None and {97.5, 100} < found.keys()
    assert found == {share: np.percentile(values, share, method="inverted_cdf") for share in found}


def test_they_change_only_beyond_the_dead_band():
    assert recorded([100] * 1000, [108] * 1000)[0][100] == 100
    assert recorded([100] * 1000, [100] * 999 + [120])[0][100] == 120


@pytest.mark.parametrize(
    ("values", "reason"),
    [([5] * 499, "NoData"), *(([bad] * 1000, "BadValue") for bad in (math.nan, math.inf, -1, 1e308))],
)
def test_bad_data_holds_the_last_good_ones(values, reason):
    found, failure = recorded([100] * 999 + [math.nan], values)
    assert set(found.values()) == {100} and failure.reason == reason
