import pytest

from tests.builders import a_peer, a_policy, nodes
from tests.clients.builders import a_client, a_sited_service

POLICY = a_policy({"responseTime": "100ms"})
CLIENTS = a_client("paris", 90, local=10, east=90), a_client("boston", 40, local=90, east=10)
CLUSTER = a_peer(), *nodes(2)


def test_plan_gives_each_sites_replicas_and_load_and_the_mean_with_round_trips(tierwise):
    plan = tierwise("plan", "-o", "json", objects=[POLICY, a_sited_service(*CLIENTS), *CLUSTER]).json()
    (service,) = plan["services"]
    assert [(each["name"], each["replicas"], each["load"]) for each in service["sites"]] == [
        ("local", 2, {"paris": 90}),
        ("east", 1, {"boston": 40}),
    ]
    assert service["meanResponseTime"] == pytest.approx(0.01 + (90 / 15 + 40 / 20) / 130)
    assert (service["tiers"][0]["burst"], plan["burstCost"], service["meetsTarget"]) == (
        {"east": 1},
        0.5,
        True,
    )


def test_a_budget_is_spent_on_the_least_response_time(tierwise):
    policy = a_policy({"responseTime": "40ms"}, sites={"goal": "LeastResponseTime", "replicaBudget": 6})
    ran = tierwise("plan", "-o", "json", objects=[policy, a_sited_service(*CLIENTS), *CLUSTER])
    (service,) = ran.json()["services"]
    assert [each["replicas"] for each in service["sites"]] == [4, 2]
    assert service["meanResponseTime"] == pytest.approx(0.01 + (90 / 37.5 + 40 / 40) / 130)


@pytest.mark.parametrize("command", [["plan"], ["size"], ["explain", "shop"]])
def test_a_client_that_is_too_far_is_named_and_the_others_are_served(tierwise, command):
    objects = [POLICY, a_sited_service(*CLIENTS, a_client("perth", 5, local=300, east=250)), *CLUSTER]
    ran = tierwise(*command, objects=objects)
    assert ran.status == 0 and "paris 90" in ran.out
    assert "client perth in time: the best reachable is 267ms (target 100ms), at east" in ran.out
    found = tierwise(*command, "-o", "json", objects=objects).json()
    (late,) = found.get("services", [found])[0]["unreachable"]
    assert (late["client"], late["bestResponseTime"]) == ("perth", pytest.approx(0.25 + 1 / 60))


def test_without_nodes_plan_uses_only_peers_and_size_takes_this_cluster_to_have_room(tierwise):
    objects = [POLICY, a_sited_service(a_client(rate=90, local=10, east=50)), a_peer()]
    for command, sites in (("plan", [("east", 3)]), ("size", [("local", 2)])):
        (service,) = tierwise(command, "-o", "json", objects=objects).json()["services"]
        assert [(each["name"], each["replicas"]) for each in service["sites"]] == sites
