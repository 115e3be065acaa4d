"""`tierwise simulate`, and the model Simulation in the other commands."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.builders import a_policy, a_service, a_sized_service, a_tier, nodes
from tests.deciding import item_of
from tests.simulation.specs import BAD_SERVICE_TIMES, GOOD_SERVICE_TIMES, a_timed_service

ROOT = Path(__file__).parents[2]
CONSTANT = {"distribution": "Constant"}
MEAN = {"responseTime": "30ms"}
THREE = [{"active": {"web": 3}}]
# Three replicas at a utilisation of 5/9.
MD1_S, MM1_S = (1 + 5 / 8) / 60, (1 + 5 / 4) / 60


def service_of(tierwise, command, *objects, flags=()):
    result = tierwise(command, "-o", "json", *flags, objects=objects)
    assert result.status == 0, result.err
    return result.json()["services"][0]


@pytest.mark.parametrize("model", ["Mixture", "MeanLoad", "Simulation"])
def test_simulate_sets_the_formulas_beside_the_simulation_whatever_the_model(tierwise, model):
    service = a_timed_service(CONSTANT, patterns=THREE)
    (pattern,) = service_of(tierwise, "simulate", a_policy(MEAN, model=model), service)["patterns"]
    simulated, analytic = pattern["simulated"], pattern["analytic"]
    mean = simulated["meanResponseTime"]
    assert mean["low"] < mean["value"] == pytest.approx(MD1_S, rel=0.005) and mean["value"] < mean["high"]
    assert (pattern["active"], simulated["meetsTarget"], analytic["meetsTarget"]) == ({"web": 3}, True, False)
    assert analytic["meanResponseTime"] == pytest.approx(MM1_S)
    assert analytic["model"] == model.replace("Simulation", "Mixture")


def test_the_seed_and_the_effort_take_effect(tierwise):
    def found(*flags):
        service = service_of(tierwise, "simulate", a_policy(), a_sized_service(patterns=THREE), flags=flags)
        return service["patterns"][0]["simulated"]

    assert found("--seed", 1)["withinTarget"] != found()["withinTarget"]
    assert found("--effort", 0.5)["requests"] == pytest.approx(found()["requests"] / 2, rel=0.01)


@pytest.mark.parametrize("flag", [("--effort", 0), ("--effort", "nan"), ("--seed", -1), ("--limit", 0)])
def test_a_bad_flag_is_named(tierwise, flag):
    result = tierwise("simulate", *flag, objects=[a_service()])
    assert result.status == 2 and flag[0] in result.err


@pytest.mark.parametrize(
    ("objects", "status", "reason"),
    [
        ([a_service()], 0, "spec.demand"),
        (
            [a_policy({"responseTime": "1ms"}, model="Simulation"), a_sized_service()],
            0,
            "can vouch for is 16.7ms",
        ),
        ([a_sized_service(), a_service(name="other")], 2, "no ReplicationPolicy gold"),
        (
            [
                a_policy(balancing="SharedQueue"),
                a_sized_service(
                    a_tier(serviceRate=1, concurrency=10_000),
                    demand=1_999_000,
                    patterns=[{"active": {"web": 200}}],
                ),
            ],
            0,
            "too large to simulate",
        ),
    ],
)
def test_a_service_that_cannot_be_simulated_says_why(tierwise, objects, status, reason):
    result = tierwise("simulate", objects=objects)
    assert result.status == status and re.search(f"default/shop: not simulated: .*{reason}", result.out)
    assert reason in tierwise("simulate", "-o", "json", objects=objects).json()["services"][0]["reason"]


def test_size_plan_and_simulate_agree_under_the_model_simulation(tierwise):
    objects = a_policy(MEAN, model="Simulation"), a_timed_service(CONSTANT), *nodes(3)
    (sized,) = service_of(tierwise, "size", *objects)["patterns"]
    (compared,) = service_of(tierwise, "simulate", *objects)["patterns"]
    planned = service_of(tierwise, "plan", *objects)
    assert sized["active"] == compared["active"] == {"web": len(planned["tiers"][0]["active"])} == {"web": 3}
    mean_s = compared["simulated"]["meanResponseTime"]["value"]
    assert sized["meanResponseTime"] == planned["meanResponseTime"] == mean_s


@pytest.mark.parametrize(
    ("service_time", "variance"),
    [
        ({"distribution": "Lognormal", "coefficientOfVariation": 0.5}, 0.25),
        ({"distribution": "Empirical", "samples": [1, 1, 1, 9]}, 4 / 3),
    ],
)
def test_with_no_policy_service_times_are_simulated(tierwise, service_time, variance):
    service = a_timed_service(service_time, patterns=THREE)
    del service["spec"]["policyRef"]
    (pattern,) = service_of(tierwise, "size", service)["patterns"]
    assert pattern["meanResponseTime"] == pytest.approx((1 + 5 / 8 * (1 + variance)) / 60, rel=0.01)


@pytest.mark.parametrize("command", ["size", "plan"])
def test_the_formulas_refuse_service_times_that_they_would_ignore(tierwise, command):
    reason = service_of(tierwise, command, a_policy(), a_timed_service(CONSTANT), *nodes(4))["reason"]
    assert "spec.tiers[0].serviceTime" in reason and "spec.model to Simulation" in reason


def test_the_formulas_take_service_times_that_change_nothing(tierwise):
    tiers = (
        a_tier(serviceRate=60, serviceTime={"distribution": "Exponential"}),
        a_tier("db", visits=0, serviceTime=CONSTANT),
    )
    (pattern,) = service_of(tierwise, "size", a_policy(), a_sized_service(*tiers))["patterns"]
    assert pattern["meanResponseTime"] == pytest.approx(MM1_S)


@pytest.mark.parametrize(("service_time", "field"), BAD_SERVICE_TIMES)
def test_a_bad_service_time_is_refused_at_its_field(service_time, field):
    faults = item_of(a_timed_service(service_time)).faults
    assert [fault.field for fault in faults] == [f"spec.tiers[0].serviceTime.{field}"]


@pytest.mark.parametrize("service_time", GOOD_SERVICE_TIMES)
def test_a_good_service_time_is_accepted(service_time):
    assert item_of(a_timed_service(service_time)).faults == ()


def test_a_new_process_prints_what_the_manual_shows():
    page = (ROOT / "docs" / "simulation.md").read_text()
    manifests = re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1]
    assert len(list(yaml.safe_load_all(manifests))) == 2
    command = [sys.executable, "-m", "tierwise", "simulate", "-f", "-", "--limit", "2"]
    printed = subprocess.run(command, input=manifests, capture_output=True, text=True, check=True).stdout
    assert "\n".join(map(str.rstrip, printed.splitlines())) in page
