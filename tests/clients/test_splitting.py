"""The split and the placement, together."""

import subprocess
import sys

import pytest

from tests.builders import a_node, a_peer, a_policy, a_service, a_tier, nodes
from tests.clients.builders import a_client, a_served_tier, a_sited_service
from tests.clients.specs import profiled
from tests.deciding import decision_on, outcome_of, snapshot_of
from tierwise.controller.site_status import site_statuses
from tierwise.controller.weights import Brief, steered
from tierwise.decision.engine import Engine, StillSizingError
from tierwise.decision.pipeline import decide

# Alone, a replica keeps a mean of 100 ms over 10 ms up to 48.9 requests a second, and over 50 ms up to 40.
POLICY = a_policy({"responseTime": "100ms"})


def replicas(outcome):
    assert outcome.admitted, outcome.refusal
    tier = outcome.tiers[0]
    found = {site: count for site, count in {"local": len(tier.active), **tier.burst}.items() if count}
    assert found == {site: each.active[0] for site, each in outcome.division.patterns.items()}
    return found


def paris(rate=190, **spec):
    return a_sited_service(a_client(rate=rate, local=10, east=50), **spec)


@pytest.mark.parametrize(("price", "expected"), [(0.5, {"local": 4}), (0.1, {"east": 5})])
def test_the_cheapest_site_serves_with_the_replicas_that_its_distance_takes(price, expected):
    assert replicas(outcome_of(POLICY, paris(), a_peer(cost=price), *nodes(2))) == expected


def test_what_has_no_room_here_is_split_again_and_comes_back_with_the_room():
    engine, objects = Engine(), (POLICY, paris(165), a_peer(cost=1))
    cramped = decide(snapshot_of(*objects, a_node("n1", "2")), engine, keep_running=True)
    assert replicas(cramped.outcomes[0]) == {"local": 2, "east": 2}
    assert cramped.outcomes[0].site_notes == {"local": "it has room for 2 of web"}

    again = decide(snapshot_of(*objects, a_node("n1", "2")), engine, keep_running=True, previous=cramped)
    assert not again.searched and again.outcomes[0].division is cramped.outcomes[0].division

    roomy = snapshot_of(*objects, a_node("n1", "2"), a_node("n2", "2"))
    assert replicas(decide(roomy, engine, keep_running=True, previous=again).outcomes[0]) == {"local": 4}


def test_a_peers_limit_is_shared_with_ordinary_bursts():
    other = a_service(a_tier(cpu="5", maxPerNode=4), name="other", active=1)
    peer = a_peer(cost=0.01, limit={"cpu": "7"})
    other_outcome, outcome = decision_on(other, POLICY, paris(175), peer, *nodes(1)).outcomes
    assert other_outcome.burst() == {"east": 1} and replicas(outcome) == {"local": 2, "east": 2}


@pytest.mark.parametrize("order", [1, -1])
def test_a_share_leaves_the_room_to_a_service_that_has_nowhere_else_to_go(order):
    other = a_service(a_tier(cpu="2", burst="Never"), name="other")
    decision = decision_on(*[paris(175), other][::order], POLICY, a_peer(), *nodes(1))
    outcome, other_outcome = decision.outcomes[::order]
    assert other_outcome.admitted and replicas(outcome) == {"local": 2, "east": 2}


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("rate", "expected"), [(90, 2), (300, 4)])
def test_a_share_leaves_the_room_to_one_whose_client_has_no_other_site(order, rate, expected):
    zoo = a_sited_service(a_client("rome", rate, local=10), a_client("boston", 40, east=10))
    zoo["metadata"]["name"] = "zoo"
    decision = decision_on(*[paris(175), zoo][::order], POLICY, a_peer(cost=1), *nodes(1))
    outcome, captive = decision.outcomes[::order]
    assert replicas(captive) == {"local": expected, "east": 1}
    assert outcome.admitted and not outcome.division.split.short


@pytest.mark.parametrize("trips", [{}, {"east": 200}])
def test_a_share_whose_client_has_no_other_site_yields_to_nobody(trips):
    service = a_sited_service(a_client(rate=190, local=10, **trips), a_client("boston", 40, east=10))
    other = a_service(a_tier(cpu="2", burst="Never"), name="zoo")
    assert replicas(outcome_of(POLICY, service, other, a_peer(), *nodes(1))) == {"local": 4, "east": 1}


def test_room_that_tiers_share_is_tried_in_other_shapes_and_nothing_is_claimed_of_it():
    policy = a_policy(balancing="SharedQueue", sites={"goal": "LeastResponseTime", "replicaBudget": 20})
    clients = a_client("paris", 200, local=10, east=70), a_client("boston", 200, local=70, east=10)
    service = a_sited_service(*clients, tiers=[a_served_tier(), a_served_tier("app", "2", serviceRate=120)])
    division = outcome_of(policy, service, a_peer(cost=0.1, limit={"cpu": "9"}), *nodes(3)).division
    assert division.patterns["east"].active == (5, 2) and division.split.bound is None


def test_a_plan_with_a_split_claims_no_bound():
    plan = decision_on(POLICY, paris(), a_peer(), *nodes(2)).plan
    assert (plan.bound, plan.optimal) == (None, False)


def test_the_operator_sizes_for_a_client_that_was_always_too_far():
    service = a_sited_service(a_client("boston", 40, east=10), a_client("perth", 100, local=300, east=250))
    outcome = outcome_of(POLICY, service, a_peer(), *nodes(2), keep_running=True)
    assert replicas(outcome) == {"local": 3, "east": 1}
    assert [each.client for each in outcome.division.late] == ["perth"]
    brief = Brief(outcome)
    weights = steered(brief.problem, brief.patterns(brief.planned), {})
    assert 40 + 100 * weights["perth"].get("east", 0) < 49


def test_every_site_runs_every_tier_and_only_this_one_has_passive_replicas():
    policy = a_policy(failures={"activeMTBF": "24h", "repairTime": "30m"})
    clients = a_client("paris", 90, local=5), a_client("boston", 90, east=5)
    tiers = [a_served_tier(), a_served_tier("app", serviceRate=90, standbyRequests={"cpu": "10m"})]
    outcome = outcome_of(policy, a_sited_service(*clients, tiers=tiers), a_peer(), *nodes(4))
    assert all(tier.active and tier.burst["east"] for tier in outcome.tiers)
    assert outcome.outlook.prediction.meets_target and not any(outcome.division.patterns["east"].passive)


@pytest.mark.parametrize(
    ("peer", "tier", "note"),
    [
        ([], {}, "there is no FederationPeer"),
        ([a_peer(cost=0, namespaces=["other"])], {}, "does not list default"),
        ([a_peer(cost=0, cpu="100m")], {}, "no instance type holds web"),
        ([a_peer(cost=0)], {"burst": "Never"}, "web may not burst"),
    ],
)
def test_a_peer_that_may_not_run_the_service_is_closed_with_the_reason(peer, tier, note):
    outcome = outcome_of(POLICY, paris(tiers=[a_served_tier(**tier)]), *peer, *nodes(2))
    assert replicas(outcome) == {"local": 4} and note in outcome.site_notes["east"]


def test_a_client_whose_near_site_is_closed_is_served_late_rather_than_not_at_all():
    outcome = outcome_of(POLICY, a_sited_service(a_client(rate=90, local=200, east=5)), *nodes(2))
    assert replicas(outcome) == {"local": 2} and [each.client for each in outcome.division.late] == ["paris"]
    prediction = outcome.outlook.prediction
    assert not prediction.meets_target and prediction.mean_response_time_s == pytest.approx(0.2 + 1 / 15)


def test_demand_beyond_all_room_is_served_as_far_as_it_goes():
    outcome = outcome_of(POLICY, a_sited_service(a_client(rate=300)), *nodes(1))
    (short,) = outcome.division.split.short
    assert replicas(outcome) == {"local": 4} and short.demand == pytest.approx(
        300 - 4 * (60 - 1 / 0.09), rel=1e-3
    )


def test_a_service_with_room_nowhere_is_refused():
    assert outcome_of(POLICY, paris(), a_node("n1", "500m")).refusal.reason == "NoRoom"


def test_a_profile_stands_for_the_model_but_knows_no_failures():
    service = profiled((10, 20), (30, 90), (50, 400))
    assert replicas(outcome_of(POLICY, service, *nodes(4))) == {"local": 4}
    failing = a_policy(failures={"activeMTBF": "24h", "repairTime": "30m"})
    assert "spec.profile" in outcome_of(failing, service, *nodes(4)).refusal.message


def test_a_split_is_rebuilt_from_status_though_another_is_a_little_cheaper():
    def decided(service, price):
        service = service | {"metadata": {"name": "shop", "generation": 1}}
        return outcome_of(POLICY, service, a_peer(cost=price), *nodes(2), keep_running=True)

    service = a_sited_service(a_client(rate=180, local=10, east=10))
    first = decided(service, 0.24)
    told = [each.model_dump(by_alias=True) for each in site_statuses(first, snapshot_of().objects)]
    assert replicas(first) == replicas(decided(service | {"status": {"sites": told}}, 0.255)) == {"east": 4}
    assert replicas(decided(service, 0.255)) == {"local": 4}


def test_a_slow_split_leaves_the_last_in_force_and_holds_up_nobody():
    class Slow(Engine):
        def _run_split(self, *_):
            raise StillSizingError

    objects = POLICY, paris(180), a_service(name="other"), *nodes(2)
    waiting, other = decide(snapshot_of(*objects, a_peer()), Slow(), keep_running=True).outcomes
    assert waiting.refusal.reason == "Sizing" and other.admitted

    before = decide(snapshot_of(*objects, a_peer()), Engine(), keep_running=True)
    after = decide(snapshot_of(*objects, a_peer(cost=0.01)), Slow(), keep_running=True, previous=before)
    assert replicas(after.outcomes[0]) == {"local": 4}


def test_the_operators_own_process_loads_no_solver():
    script = "import sys, tierwise.controller.operator; sys.exit('ortools' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
