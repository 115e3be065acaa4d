"""Plans and counts, given what is known of peers."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from tests.admitting import fixed
from tests.builders import a_container, a_node, a_peer, a_service, a_tier, nodes
from tests.deciding import item_of
from tests.federation.federation import with_spec
from tests.live import a_live_deployment, a_live_pod, an_unschedulable_pod, model_of, web
from tierwise.controller.scaling import remote_counts, replica_count
from tierwise.controller.steadiness import steadily
from tierwise.decision.engine import Engine
from tierwise.decision.peers import Peers
from tierwise.decision.pipeline import decide
from tierwise.federation.obstacles import Obstacles
from tierwise.federation.progress import Waits, assess
from tierwise.snapshot.cluster import take_snapshot
from tierwise.snapshot.objects import Objects
from tierwise.snapshot.outposts import OutpostView, TierKey
from tierwise.snapshot.peers import PeerNode, PeerView
from tierwise.snapshot.references import references
from tierwise_optimizer.plan import TierPlan

WEB = TierKey("default", "shop", "web")


def connected(name="east", cost=0.5, **spec):
    return a_peer(name, cost, kubeconfigSecretRef={"name": name}, **spec)


def with_nodes(*raws, **taken):
    return PeerView(nodes={raw["metadata"]["name"]: PeerNode(model_of(raw), taken) for raw in raws})


def running(count, ready=None, **fields):
    outpost = OutpostView(count, count, count if ready is None else ready, **{"is_observed": True} | fields)
    return PeerView(outposts={WEB: outpost})


def snapshot_with(*objects, **views):
    return take_snapshot(Objects(map(item_of, objects)), None, views or None)


def burst_of(snapshot):
    outcome = decide(snapshot, Engine(), keep_running=True).outcomes[0]
    return outcome.tiers[0].burst if outcome.admitted else None


def exclusions(snapshot):
    service = snapshot.services[0]
    return Peers(snapshot).exclusions(service, service.tiers[0])


def test_a_peers_taints_and_labels_count():
    tainted = a_node("e1", labels={"disk": "ssd"}, taints=[{"key": "gpu", "effect": "NoSchedule"}])
    objects = [
        connected("east", 0.1),
        connected("west"),
        a_service(a_tier(pod={"nodeSelector": {"disk": "ssd"}})),
    ]
    snapshot = snapshot_with(
        *objects,
        east=with_nodes(tainted, a_node("e2")),
        west=with_nodes(a_node("w1", labels={"disk": "ssd"})),
    )
    assert burst_of(snapshot) == {"west": 1}
    assert "1 with the taint gpu" in exclusions(snapshot)["east"]


def test_a_namespace_that_a_peer_does_not_list_gets_not_even_a_mark():
    snapshot = snapshot_with(a_peer(namespaces=["others"]), a_service())
    assert burst_of(snapshot) is None and "does not list default" in exclusions(snapshot)["east"]


def test_a_tier_with_a_secret_is_still_marked_but_runs_on_a_peer_only_by_consent():
    service = a_service(a_tier(pod={"imagePullSecrets": [{"name": "registry"}]}))
    assert burst_of(snapshot_with(a_peer(), service)) == {"east": 1}
    assert "Secret registry" in exclusions(snapshot_with(connected(), service))["east"]
    assert burst_of(snapshot_with(connected(), with_spec(service, copySecrets=True))) == {"east": 1}


def test_the_round_trip_is_paid_at_every_visit():
    snapshot = snapshot_with(connected(roundTripTime="20ms"), a_service(a_tier(visits=3)))
    service = snapshot.services[0]
    assert Peers(snapshot).outposts(service, service.tiers[0])["east"].detour == pytest.approx(0.06)


@pytest.mark.parametrize(("seconds", "burst"), [(60, {"east": 2, "west": 1}), (121, {"west": 3})])
def test_status_alone_tells_what_runs_on_a_peer_and_how_much_grace_it_has_left(seconds, burst):
    since = (datetime.now(UTC) - timedelta(seconds=seconds)).isoformat()
    east = connected("east", 0.1) | {"status": {"unavailableSince": since}}
    told = {"tiers": [{"name": "web", "peers": {"east": {"replicas": 2, "running": 2, "ready": 2}}}]}
    assert burst_of(snapshot_with(east, connected("west"), a_service(active=3) | {"status": told})) == burst


def test_churn_that_changes_nothing_of_what_fits_leaves_the_problem_as_it_is():
    def peer(**taken):
        view = with_nodes(a_node("e1", "8"), **taken)
        return Peers(snapshot_with(connected(), a_service(a_tier(cpu="2", maxPerNode=9)), east=view)).peers

    assert peer(cpu=100, pods=1) == peer(cpu=1900, memory=2**30, pods=30) != peer(cpu=2100)


def test_a_peers_room_starts_no_search_until_somebody_needs_it():
    def after(previous, active, taken):
        view = with_nodes(a_node("e1"), cpu=taken)
        snapshot = snapshot_with(*nodes(1), connected(), a_service(a_tier(cpu="1"), active=active), east=view)
        return steadily(
            lambda given: decide(given, Engine(), keep_running=True, previous=previous), snapshot, previous
        )

    calm = after(after(None, 1, 0), 1, 4000)
    assert not calm.searched
    assert not after(calm, 2, 4000).outcomes[0].admitted and after(calm, 2, 0).outcomes[0].admitted


@pytest.mark.parametrize(
    ("planned", "local_ready", "views", "counts"),
    [
        ({}, 2, {"east": running(2)}, {"east": 0}),
        ({}, 1, {"east": running(2)}, {"east": 1}),
        ({}, 1, {"east": running(1), "west": running(1)}, {"east": 1, "west": 0}),
        ({"west": 2}, 2, {"east": running(2), "west": running(2, 1)}, {"east": 1, "west": 2}),
        ({"west": 2}, 2, {"east": running(2), "west": running(2, is_observed=False)}, {"east": 2, "west": 2}),
        ({"east": 2}, 2, {"east": running(2, 1, stranded=1)}, {"east": 3}),
    ],
)
def test_a_peer_keeps_just_the_pods_that_stand_in_for_unready_ones(planned, local_ready, views, counts):
    pods = [a_live_pod(f"p{number}", f"n{number}", ready=number <= local_ready) for number in (1, 2)]
    role = snapshot_with(*web(2), *pods, **views).services[0].tiers[0].active
    assert remote_counts(role, TierPlan("web", ("n1", "n2"), burst=planned)) == counts


@pytest.mark.parametrize(
    ("view", "count"),
    [(running(2, 0), 3), (running(2, 1), 2), (running(2), 1), (running(2, is_observed=False), 3)],
)
def test_the_local_count_falls_only_for_pods_that_are_seen_to_be_ready(view, count):
    role = snapshot_with(*web(3), east=view).services[0].tiers[0].active
    assert replica_count(role, TierPlan("web", ("n1",), burst={"east": 2})) == count


def test_every_way_to_name_a_config_map_or_a_secret_is_found():
    env = [
        {"name": "A", "valueFrom": {"configMapKeyRef": {"name": "a", "key": "k", "optional": True}}},
        {"name": "B", "valueFrom": {"secretKeyRef": {"name": "b", "key": "k", "optional": True}}},
    ]
    sources = [{"configMap": {"name": "kube-root-ca.crt"}}, {"secret": {"name": "d"}}]
    spec = {
        "containers": [a_container(env=env)],
        "initContainers": [a_container(envFrom=[{"configMapRef": {"name": "a"}}])],
        "imagePullSecrets": [{"name": "c"}],
        "volumes": [
            {"name": "x", "projected": {"sources": sources}},
            {"name": "y", "secret": {"secretName": "e", "optional": True}},
            {"name": "z", "csi": {"driver": "any", "nodePublishSecretRef": {"name": "f"}}},
        ],
    }
    assert {str(each): is_required for each, is_required in references(spec).items()} == {
        "ConfigMap a": True,
        **dict.fromkeys(("Secret b", "Secret c", "Secret e"), False),
        **dict.fromkeys(("Secret d", "Secret f"), True),
    }


def test_pods_on_a_peer_are_given_up_in_time_and_one_on_a_lost_node_is_stranded():
    now = 0.0
    waits = Waits(lambda: now)
    raws = [a_live_pod("a", "n1"), a_live_pod("b", "n2", ready=False), a_live_pod("c", "lost")]
    pods = [model_of(raw) for raw in (*raws, an_unschedulable_pod("d"))]
    waits.observe(pods)
    seen = []
    for now in (59, 60, 600):  # noqa: B007 - the clock reads it
        progress = assess(a_live_deployment(4), pods, "lost".__eq__, lambda pod: waits.overdue(pod, 60))
        seen.append((progress.outpost.running, progress.stall))
    assert (progress.outpost.ready, progress.outpost.stranded) == (1, 1)
    assert seen == [
        (2, None),
        (2, "a pod there has had no node for 60 s: no room"),
        (1, "a pod there has not been Ready for 600 s"),
    ]


def test_an_obstacle_is_tried_ever_more_rarely_but_a_new_template_at_once():
    now = 0.0
    obstacles = Obstacles(lambda: now)
    pauses = []
    for _ in range(6):
        obstacles.meet(WEB, "v1", "no", 2)
        assert not obstacles.is_due(WEB, "v1") and obstacles.is_due(WEB, "v2")
        pauses.append(obstacles.next_due - now)
        now = obstacles.next_due
    assert pauses == [2, 4, 8, 16, 32, 32]


def test_a_service_that_is_displaced_from_a_peers_nodes_is_not_readmitted_to_the_room_that_it_gave_up():
    there = OutpostView(2, 2, 2, is_observed=True, nodes=("e1", "e2"))
    full = with_nodes(a_node("e1", cpu="16"), a_node("e2", cpu="16"), cpu=12_000)
    snapshot = snapshot_with(
        fixed("batch", 2, a_tier(cpu="12"), revenue=5, displaceable=True),
        fixed("shop", 1, a_tier(cpu="12"), revenue=50),
        a_peer("east", 0.5, "16", kubeconfigSecretRef={"name": "east"}),
        *nodes(1),
        east=replace(full, outposts={TierKey("default", "batch", "web"): there}),
    )
    batch, shop = decide(snapshot, Engine(), keep_running=True).outcomes
    assert batch.displaced and shop.admitted
