import json
from pathlib import Path

import pytest
from matplotlib.image import imread

from sandbox.prometheus import Prometheus
from tests.builders import a_policy, a_service, a_sized_service
from tests.demand.specs import a_measured_service

SHOP = [a_policy(), a_sized_service()]
STEP = "seconds,rps\n0,300\n1800,30\n"


@pytest.fixture
def replay(tierwise):
    def run(*flags, trace=STEP, objects=SHOP):
        Path("trace.csv").write_text(trace)
        return tierwise("replay", "--trace", "trace.csv", *flags, objects=objects)

    return run


@pytest.mark.parametrize(
    ("flags", "demand", "large", "small", "held_s"),
    [
        ((), {}, 8, 1, 375),
        (("--lag=60", "--window=15"), {}, 8, 1, 375),
        (("--lag=0", "--window=15"), {"scaleDownWindow": "1m"}, 8, 1, 75),
        (("--window=15",), {"headroomPercent": 100}, 14, 2, 330),
    ],
)
def test_it_pays_for_the_real_sizes_until_the_damper_lets_go(replay, flags, demand, large, small, held_s):
    result = replay("-ojson", *flags, objects=[a_policy(), a_measured_service(**demand)]).json()
    replica = result["tierwise"]["coreHours"] * 3600 / (large * (1800 + held_s) + small * (1800 - held_s))
    # A replica weighs 0.11 cores. With a long window, the fall passes through sizes in between.
    assert replica == pytest.approx(0.11, rel=1e-9 if "--window=15" in flags else 0.02)


def test_the_cheapest_hpa_is_the_cheapest_of_all_that_pass(replay):
    every = replay("-ojson", *(f"--hpa={each}" for each in range(10, 101))).json()
    result = replay("-ojson").json()
    (cheapest,) = (
        each for each in result["hpa"] if each["utilization"] == result["cheapestPassingUtilization"]
    )
    assert [each["utilization"] for each in result["hpa"][:2]] == [50, 70]
    assert cheapest["coreHours"] == min(each["coreHours"] for each in every["hpa"] if each["meetsTarget"])
    assert result["saving"] == pytest.approx(1 - result["tierwise"]["coreHours"] / cheapest["coreHours"])


def test_slow_starts_lose_requests_and_a_miss_claims_no_saving(replay):
    quick, slow = (
        replay("-ojson", f"--startup={seconds}", trace="seconds,rps\n0,30\n1800,300\n").json()
        for seconds in (0, 600)
    )
    assert slow["tierwise"]["blocking"] - quick["tierwise"]["blocking"] > 0.25
    assert slow["saving"] is None and not slow["tierwise"]["meetsTarget"]


def test_it_prints_a_table_and_draws_each_scaler(replay):
    result = replay("--plot=replay.png", "--scale=2")
    assert "600 at the peak" in result.out and "HPA at 70%" in result.out
    colours = {
        tuple(each) for each in (imread("replay.png")[::2, ::2, :3] * 255).round().reshape(-1, 3).tolist()
    }
    assert {(31, 119, 180), (255, 127, 14), (44, 160, 44)} <= colours


def test_a_range_of_prometheus_gives_what_the_same_file_gives(replay, tierwise, tmp_path):
    query = "(vector(300) and vector(time() < bool 1751371200) == 1) or vector(30)"
    objects = [a_policy(), a_measured_service(query=query)]
    with Prometheus(tmp_path, []) as prometheus:
        flags = ("replay", f"--prometheus-url={prometheus.url}", "--range=1h", "--end=2025-07-01T12:30Z")
        queried = tierwise(*flags, "--step=30m", "-ojson", objects=objects)
        empty = tierwise(*flags, "--query=absent(vector(1))", objects=objects)
    assert json.loads(queried.out) == replay("-ojson").json()
    assert empty.status == 2 and "gives no number" in empty.err


@pytest.mark.parametrize(
    ("flags", "given", "problem"),
    [
        (("--prometheus-url=http://127.0.0.1",), {}, "either --trace or --prometheus-url"),
        (("--range=1h",), {}, "need --prometheus-url"),
        (("--lag=10",), {}, "multiple of 15"),
        (("--plot=a.gif",), {}, "must end in"),
        (("--scale=1e9",), {}, "peaks at 3e+11"),
        ((), {"trace": "t,rps\n0,0\n60,\n"}, "no requests"),
        ((), {"trace": "t,rps\n2025-07-01,1\n2205-07-01,1\n"}, "400 days"),
        ((), {"objects": [a_service()]}, "needs a target"),
        ((), {"objects": [*SHOP, a_sized_service(name="blog")]}, "default/shop, default/blog"),
        ((), {"objects": [a_policy({"responseTime": "1ms"}), a_sized_service()]}, "cannot be sized"),
    ],
)
def test_bad_input_is_named(replay, flags, given, problem):
    result = replay(*flags, **given)
    assert result.status == 2 and problem in result.err


def test_there_is_no_verdict_on_service_times_that_the_formulas_only_approximate(replay):
    service = a_sized_service()
    service["spec"]["tiers"][0]["serviceTime"] = {"distribution": "Constant"}
    given = {"trace": "seconds,rps\n0,30\n60,30\n", "objects": [a_policy(model="Simulation"), service]}
    assert "No verdict" in replay(**given).out
    assert replay("-ojson", **given).json()["approximate"] and not replay("-ojson").json()["approximate"]
