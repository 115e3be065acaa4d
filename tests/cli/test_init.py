from pathlib import Path

import pytest
import yaml

from tests.builders import a_deployment, a_service, nodes

APPLICATION = Path(__file__).parents[1] / "integration" / "application.yaml"


def test_a_draft_plans_and_neither_shrinks_a_tier_nor_copies_a_store(tierwise, tmp_path):
    (tmp_path / "draft.yaml").write_text(tierwise("init", "-f", APPLICATION, "--requests-per-second=1").out)
    plan = tierwise("plan", "-o", "json", "-f", "draft.yaml", "-f", APPLICATION, objects=nodes(3)).json()
    assert {tier["name"]: len(tier["active"]) for tier in plan["services"][0]["tiers"]} == {
        "front": 1,
        "order-api": 2,
        "cache": 1,
        "mailer": 1,
    }


def test_only_stateless_tiers_behind_a_service_are_sized(tierwise):
    _, service = yaml.safe_load_all(tierwise("init", "-f", APPLICATION).out)
    assert [tier["name"] for tier in service["spec"]["tiers"] if tier.get("visits") == 0] == [
        "cache",
        "mailer",
    ]


def test_flags_reach_the_draft(tierwise):
    flags = (
        "--name=no",
        "-n",
        "123",
        "--requests-per-second=2.5",
        "--service-rate=40",
        "--response-time=1s",
        "--percentile=99.9",
    )
    policy, service = yaml.safe_load_all(tierwise("init", *flags, objects=[a_deployment()]).out)
    assert service["metadata"] == {"name": "no", "namespace": "123"}
    assert policy["spec"]["target"] == {"responseTime": "1s", "percentile": 99.9}
    assert (service["spec"]["demand"]["requestsPerSecond"], service["spec"]["tiers"][0]["serviceRate"]) == (
        2.5,
        40,
    )


def test_names_that_differ_only_late_or_by_a_dot_become_distinct_tiers(tierwise):
    names = ["a.b", "a-b", *("x" * 70 + end for end in "abc")]
    _, service = yaml.safe_load_all(tierwise("init", objects=list(map(a_deployment, names))).out)
    assert [tier["workloadRef"]["name"] for tier in service["spec"]["tiers"]] == names


def test_a_flag_cannot_write_yaml_of_its_own(tierwise):
    result = tierwise("init", "--response-time=1s\n    availability: 50", objects=[a_deployment()])
    assert (result.status, result.out) == (2, "") and "--response-time" in result.err


def test_an_input_with_no_deployment_is_bad_input(tierwise):
    result = tierwise("init", objects=[a_service()])
    assert result.status == 2 and "no Deployment" in result.err


@pytest.mark.parametrize(
    "flag",
    [
        "--service-rate=0",
        "--percentile=0.95",
        "--response-time=x",
        "--name=A_",
    ],
)
def test_a_bad_flag_is_named_once(tierwise, flag):
    result = tierwise("init", flag, objects=[a_deployment("web"), a_deployment("app")])
    (line,) = result.err.splitlines()
    assert result.status == 2 and line.startswith(f"tierwise: {flag.partition('=')[0]}: ")


def test_a_large_deployment_is_allowed_to_fit_on_three_nodes(tierwise):
    objects = [a_deployment("small", replicas=3), a_deployment("large", replicas=10)]
    _, service = yaml.safe_load_all(tierwise("init", objects=objects).out)
    assert [tier.get("maxPerNode") for tier in service["spec"]["tiers"]] == [None, 4]
