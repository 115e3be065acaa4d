import pytest

from tests.builders import (
    a_deployment,
    a_node,
    a_peer,
    a_policy,
    a_replica,
    a_service,
    a_sized_service,
    a_tier,
    an_adopted_tier,
    an_object,
    nodes,
)

# Gullhav's Table 2.1: active, passive, blocked, within 0.2 s by MeanLoad and by Mixture.
PUBLISHED = [
    ((3, 3, 2), (0, 0, 0), 0.042764, 0.896051, 0.885471),
    ((3, 3, 2), (0, 0, 1), 0.003498, 0.932807, 0.921793),
    ((4, 3, 2), (0, 0, 0), 0.041615, 0.920556, 0.917359),
    ((4, 3, 2), (0, 0, 1), 0.002302, 0.958316, 0.954988),
    ((3, 3, 3), (0, 0, 1), 0.002493, 0.959278, 0.948439),
]


@pytest.mark.parametrize(("model", "column"), [("MeanLoad", 3), ("Mixture", 4)])
def test_size_gives_the_papers_five_patterns_to_six_digits(tierwise, model, column):
    tiers = [a_tier(name, serviceRate=rate) for name, rate in zip("abc", (60, 70, 80), strict=True)]
    patterns = [
        {
            role: dict(zip("abc", counts, strict=True))
            for role, counts in (("active", row[0]), ("passive", row[1]))
        }
        for row in PUBLISHED
    ]
    policy = a_policy(model=model, failures={"activeMTBF": "24h", "passiveMTBF": "48h", "repairTime": "30m"})

    (service,) = tierwise(
        "size", "-o", "json", objects=[policy, a_sized_service(*tiers, patterns=patterns)]
    ).json()["services"]
    assert [
        (round(each["blocking"], 6), round(each["withinTarget"], 6), each["meetsTarget"])
        for each in service["patterns"]
    ] == [(row[2], row[column], row[column] >= 0.95) for row in PUBLISHED]


def test_size_needs_neither_nodes_nor_the_adopted_deployment(tierwise):
    result = tierwise("size", objects=[a_policy(), a_sized_service(an_adopted_tier(serviceRate=60))])
    assert result.status == 0
    assert result.out.splitlines()[2].split() == ["3", "0", "99.517%", "0%", "37.5ms", "yes"]


def test_plan_prints_the_contracts_json(tierwise):
    result = tierwise(
        "plan", "-o", "json", objects=[a_policy(), a_sized_service(), a_peer(cost=0.07), *nodes(2)]
    )
    assert result.status == 0
    assert result.json() == {
        "nodeCost": 2,
        "hopTraffic": 0,
        "burstCost": 0.07,
        "bound": 0.07,
        "optimal": True,
        "moves": 0,
        "services": [
            {
                "namespace": "default",
                "name": "shop",
                "admitted": True,
                "reason": None,
                "tiers": [{"name": "web", "active": ["n1", "n2"], "passive": [], "burst": {"east": 1}}],
                "meanResponseTime": pytest.approx(0.0375),
                "withinTarget": pytest.approx(0.995172, abs=1e-6),
                "meetsTarget": True,
            }
        ],
    }


def test_a_plan_that_turns_a_service_away_is_still_a_plan(tierwise):
    result = tierwise(
        "plan", objects=[a_service(a_tier(cpu="64"), name="huge"), a_service(), a_node("[red]n1")]
    )
    assert result.status == 0
    assert "default/huge: not admitted" in result.out and "1 of 2 services" in result.out
    assert "[red]n1" in result.out


def test_a_bad_service_is_named_with_its_file_and_field_and_the_others_are_planned(tierwise):
    result = tierwise(
        "plan", "-o", "json", objects=[a_service(a_tier(cpu="1GB"), name="bad"), a_service(), *nodes(1)]
    )
    assert result.status == 2
    field = "spec.tiers[0].template.spec.containers[0].resources.requests.cpu"
    assert f"input.yaml: MultiTierService default/bad: {field}: '1GB'" in result.err
    assert [service["admitted"] for service in result.json()["services"]] == [False, True]


@pytest.mark.parametrize("cost", ["dear", "nan", "-1", "1_0"])
def test_a_bad_node_price_stops_the_plan_rather_than_skew_it(tierwise, cost):
    result = tierwise("plan", objects=[a_service(), a_node("n1", cost=cost)])
    assert (result.status, result.out) == (2, "")
    assert "Node n1: metadata.annotations[tierwise.dev/hourly-cost]" in result.err


@pytest.mark.parametrize(
    "flag", ["--time-limit=nan", "--time-limit=-1", "--output=xml", "--kubeconfig=missing"]
)
def test_a_bad_flag_is_bad_input(tierwise, flag):
    result = tierwise("plan", "--cluster", flag, objects=[a_service()])
    assert result.status == 2 and flag.partition("=")[0] in result.err


def test_plan_warns_of_an_autoscaler_that_the_operator_would_yield_to(tierwise):
    spec = {"scaleTargetRef": {"kind": "Deployment", "name": "web"}}
    autoscaler = an_object("autoscaling/v2", "HorizontalPodAutoscaler", "rival", spec=spec)
    objects = [a_service(an_adopted_tier()), a_deployment(), autoscaler, *nodes(1)]
    result = tierwise("plan", "-o", "json", objects=objects)
    assert result.status == 0 and result.json()["services"][0]["admitted"]
    assert "warning" in result.err and "HorizontalPodAutoscaler rival" in result.err


def test_a_move_cost_keeps_pods_where_moving_them_saves_less(tierwise):
    running = [
        a_service(an_adopted_tier()),
        a_deployment(),
        a_replica("web-1", "dear"),
        a_node("cheap"),
        a_node("dear", cost=3),
    ]
    assert "by moving 1 running pod." in tierwise("plan", "--move-cost=1.5", objects=running).out
    assert tierwise("plan", "--move-cost=2.5", "-o", "json", objects=running).json()["moves"] == 0


def test_a_work_limit_ends_the_search(tierwise):
    services = [
        a_service(a_tier(cpu=cpu), name=f"s{number}") for number, cpu in enumerate([4, 4, 3, 3, 3, 3])
    ]
    plans = (
        tierwise("plan", "-o", "json", f"--work-limit={work}", objects=[*services, *nodes(3, "10")])
        for work in (0, 1)
    )
    assert [plan.json()["nodeCost"] for plan in plans] == [3, 2]
