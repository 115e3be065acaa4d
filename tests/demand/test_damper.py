import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tierwise.controller.gauges import Gauge
from tierwise.damping import Damper, Damping
from tierwise.prometheus.answers import QueryError, Reason

DAMPING = Damping(dead_band=0.1, window_s=3)


def figures(readings, figure=None, stand_in=0.0, damping=DAMPING):
    """With a reading each second."""
    gauge, seen = Gauge(None, "", Damper(figure), stand_in), []
    for second, reading in enumerate(readings):
        gauge.record(second, reading, damping, round_s=2)
        seen.append(gauge.damper.figure)
    return seen


def test_it_rises_at_once_but_not_within_the_dead_band():
    assert figures([100, 109, 111, 300]) == [100, 100, 111, 300]


def test_it_falls_to_the_peak_of_a_whole_window():
    assert figures([100, 50, 70, 60, 50, 50, 50]) == [100, 100, 100, 100, 70, 70, 60]


def test_it_does_not_fall_within_the_dead_band():
    assert figures([100] + [91] * 9)[-1] == 100


def test_a_stored_figure_waits_for_a_window_of_its_own():
    assert figures([0] * 4, figure=100) == [100, 100, 100, 0]


def test_the_stated_figure_gives_way_at_once_to_more_and_after_the_window_to_less():
    assert figures([101], stand_in=100) == [101]
    assert figures([99, 10, 10, 10], stand_in=100) == [None, None, None, 99]


@pytest.mark.parametrize("bad", [float("nan"), float("inf"), -1.0, 1e308, QueryError(Reason.NO_DATA, "")])
def test_bad_data_starts_the_window_again(bad):
    assert figures([10, 10, 10, bad, bad, 10, 10, 10, 10], figure=100) == [100] * 8 + [10]


def test_time_in_which_nothing_was_read_is_no_window():
    gauge = Gauge(None, "", Damper(100))
    for second in (0, 3600):
        gauge.record(second, 10.0, DAMPING, round_s=2)
    assert gauge.damper.figure == 100


def test_a_service_time_of_zero_is_bad_data():
    gauge = Gauge("web", "", Damper())
    gauge.record(0, 0.0, DAMPING, round_s=2)
    assert gauge.latest.reason is Reason.BAD_VALUE and gauge.damper.figure is None


def test_figures_round_up_to_three_digits():
    assert figures([100.00000000000001, 123.01, 98765.0]) == [100, 124, 98800]


@pytest.mark.parametrize("first", [97.0, 103.0])
def test_noise_of_three_percent_changes_nothing_by_default(first):
    noise = random.Random(0)
    assert set(figures([first, *(noise.uniform(97, 103) for _ in range(2000))], damping=Damping())) == {first}


@given(
    st.lists(st.integers(0, 999).map(float), min_size=1), st.integers(1, 6), st.sampled_from([0, 0.1, 0.5])
)
def test_it_agrees_with_the_rule_spelt_out(readings, window, band):
    expected = [readings[0]]
    for second, reading in enumerate(readings[1:], 1):
        figure, peak = expected[-1], max(readings[max(0, second - window) : second + 1])
        falls = second >= window and peak < figure * (1 - band)
        expected.append(reading if reading > figure * (1 + band) else peak if falls else figure)
    assert figures(readings, damping=Damping(band, window)) == expected
