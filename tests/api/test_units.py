import pytest
from hypothesis import given
from hypothesis import strategies as st

from tierwise.api.units import amounts, format_amount, parse_duration, parse_quantity


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("129e6", 129_000_000),
        ("1E3", 1000),
        ("1E", 10**18),
        ("1.5Gi", 3 * 2**29),
        ("128974848000m", 128_974_848),
        (0.5, 0.5),
        (".5", 0.5),
    ],
)
def test_quantities_are_exact(text, value):
    assert parse_quantity(text) == value


@pytest.mark.parametrize(
    "text",
    ["1GB", "1K", "NaN", "1_000", "-1", "", "1 Gi", "1\n", "\u0661", "1e999999999", True, float("inf"), [1]],
)
def test_what_kubernetes_refuses_is_no_quantity(text):
    with pytest.raises(ValueError, match="quantity"):
        parse_quantity(text)


def test_demand_rounds_up_and_capacity_down():
    quantities = {"cpu": parse_quantity("1500u"), "memory": parse_quantity("1500m")}
    assert amounts(quantities) == {"cpu": 2, "memory": 2}
    assert amounts(quantities, capacity=True) == {"cpu": 1, "memory": 1}


@given(
    st.sampled_from(["cpu", "memory"]), st.integers(0, 2**20), st.sampled_from([1, 1000, 2**10, 2**20, 2**30])
)
def test_a_formatted_amount_reads_back_the_same(resource, count, unit):
    assert amounts({resource: parse_quantity(format_amount(resource, count * unit))}) == {
        resource: count * unit
    }


@pytest.mark.parametrize(
    ("text", "seconds"), [("200ms", 0.2), ("1h30m", 5400), ("1.5s", 1.5), ("250us", 0.00025)]
)
def test_durations(text, seconds):
    assert parse_duration(text) == pytest.approx(seconds)
