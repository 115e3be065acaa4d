"""Peers that go out of reach, lose their credentials or are taken away."""

from sandbox.peer import kubeconfig_secret
from sandbox.waiting import eventually
from tests.builders import a_deployment, a_policy, a_service, a_sized_service, a_tier, slow_to_start
from tests.federation.federation import NO_FINALIZERS, PEERS, SECRETS, is_gone
from tests.integration.tenant import names_of, serving_pods


def restart(operator):
    operator.process.kill()
    operator.start()


def first_version(history, shows):
    """One cluster's versions put its changes in order, whatever their kinds."""
    changed = (change["object"] for change in history.changes())
    return int(next(filter(shows, changed))["metadata"]["resourceVersion"])


def test_a_service_deleted_behind_a_cut_link_takes_its_objects_and_nobody_elses(home):
    east = home.join("east")
    # Another home cluster's, with the same service and tier, and a stranger's.
    theirs = {"tierwise.dev/home": "another", "tierwise.dev/peer": "east", "tierwise.dev/service": "shop"}
    others = [a_deployment("shop-app"), a_deployment("stranger")]
    others[0]["metadata"]["labels"] = theirs | {"tierwise.dev/tier": "web"}
    east.apply(*others)
    home.apply(a_service(active=3))
    home.settled(2, east=1)

    east.wire.cut()
    home.delete("multitierservices", "shop")
    home.status(holding="False", reason="Terminating")
    restart(home.operator)
    home.peer_status("east", "Unreachable")
    assert home.finalizers() and "deployments/shop-web" in east.ours()

    east.wire.restore()
    eventually(lambda: not home.list("multitierservices"))
    assert names_of(east.list("deployments")) == ["shop-app", "stranger"]
    assert not east.list("services") and not east.list("serviceexports")
    assert [each["metadata"]["generation"] for each in east.list("deployments")] == [1, 1]


def test_another_peer_takes_over_and_hands_back_with_traffic_moving_before_pods_go(home):
    west, east = home.join("west", 0.1, gracePeriod="2s"), home.join("east", 0.9, drainTime="2s")
    home.apply(a_service(active=4))
    home.settled(2, west=2)
    first = names_of(west.pods())

    west.wire.cut()
    assert home.settled(2, east=2)["tiers"][0]["peers"]["west"] == {
        "replicas": 2,
        "running": 0,
        "ready": 0,
        "stale": True,
    }
    eventually(lambda: len(east.serving("shop-web")) == 2 and east.list("serviceexports"))

    exports, slices, pods = map(east.history, ("serviceexports", "endpointslices", "pods"))
    west.wire.restore()
    home.settled(2, west=2)
    eventually(lambda: not east.ours() and not east.pods())
    assert names_of(west.pods()) == west.serving("shop-web") == first and len(home.pods()) == 2
    stopped = first_version(pods, lambda pod: "deletionTimestamp" in pod["metadata"])
    assert first_version(exports, bool) < stopped
    assert first_version(slices, lambda each: not each.get("endpoints")) < stopped


def test_a_hung_peers_replicas_count_through_a_restart_while_new_ones_go_elsewhere(home):
    west, east = home.join("west", 0.1), home.join("east", 0.9)
    home.apply(a_policy(), a_sized_service(demand=150))
    home.settled(2, west=2)

    west.wire.hang()
    home.apply(a_service(a_tier(burst="Never"), name="cart"))
    home.settled(1, "cart")
    assert home.peer_status("west", "Connected")  # nothing has waited for its calls to time out
    home.apply(a_sized_service(demand=300))
    since = home.peer_status("west", "Unreachable")["unavailableSince"]
    west.wire.cut()
    status = home.status(holding="Unknown", reason="PeerUnreachable")
    burst, pods = status["tiers"][0]["burst"], names_of(east.pods())
    assert burst["west"] == 2 and burst["east"] == len(pods) == status["readyBurst"] >= 3

    restart(home.operator)
    eventually(lambda: 'tierwise_peer_up{peer="east"} 1' in home.operator.get("/metrics"))
    assert home.status(holding="Unknown", reason="PeerUnreachable")["tiers"][0]["burst"] == burst
    assert home.peer_status("west", "Unreachable")["unavailableSince"] == since
    assert names_of(east.pods()) == pods

    home.change_peer("west", gracePeriod="1s")
    home.settled(2, east=burst["east"] + 2)


def test_a_rotated_secret_is_picked_up_and_a_dangerous_one_is_refused_by_name(home, tmp_path):
    east = home.join("east")

    def store(kubeconfig):
        home.client.replace(f"{SECRETS}/east", kubeconfig_secret("east", kubeconfig))

    home.apply(a_service(active=3))
    home.settled(2, east=1)
    pods = names_of(east.pods())

    store(east.peer.kubeconfig(audiences=["somebody-else"]))
    home.peer_status("east", "Unauthorized")
    dangerous = east.peer.kubeconfig()
    dangerous["users"][0]["user"]["exec"] = {"command": "touch", "args": [str(tmp_path / "ran")]}
    store(dangerous)
    assert "users[0].user.exec is refused" in home.peer_status("east", "InvalidKubeconfig")["message"]

    store(east.peer.kubeconfig())
    assert "unavailableSince" not in home.peer_status("east", "Connected")
    home.settled(2, east=1)
    assert names_of(east.pods()) == pods and not (tmp_path / "ran").exists()


def test_replicas_leave_a_peer_that_is_closed_or_deleted_only_for_others_that_are_ready(home):
    east = home.join("east", 0.1)
    home.apply(a_service(a_tier(pod=slow_to_start(2)), active=3))
    home.settled(2, east=1)

    home.change_peer("east", namespaces=["others"])
    assert home.status("Admitted", "False", reason="NoRoom")["readyBurst"] == 1
    west = home.join("west", 0.9)
    eventually(lambda: not east.serving("shop-web"))
    assert serving_pods(west.pods())
    eventually(lambda: not east.ours())

    home.client.delete(f"{SECRETS}/west")
    home.peer_status("west", "SecretNotFound")
    home.client.delete(f"{PEERS}/west")
    assert home.name in home.peer_status("west", "Terminating")["message"]
    home.change_peer("east", namespaces=[home.name])
    eventually(lambda: not west.serving("shop-web"))
    assert serving_pods(east.pods())
    eventually(lambda: is_gone(home.client, f"{PEERS}/west"))
    assert not west.ours() and home.finalizers() == ["peers.tierwise.dev/east"]


def test_a_peer_that_is_gone_for_good_can_be_given_up(home):
    east = home.join("east")
    home.apply(a_service(active=3))
    home.settled(2, east=1)

    east.wire.cut()
    home.delete("multitierservices", "shop")
    home.client.delete(f"{PEERS}/east")
    assert "remove its finalizer" in home.peer_status("east", "Terminating")["message"]
    home.client.patch(f"{PEERS}/east", NO_FINALIZERS)
    eventually(lambda: not home.list("multitierservices"))


def test_a_peer_that_hides_its_nodes_is_used_and_a_burst_that_is_over_holds_up_no_namespace(home, peers):
    binding = "/apis/rbac.authorization.k8s.io/v1/clusterrolebindings/tierwise-peer-room"
    granted = peers("west").client.get(binding)
    peers("west").client.delete(binding)
    try:
        west = home.join("west")
        assert "its nodes cannot be listed" in home.peer_status("west", "Connected")["message"]
        home.apply(a_service(active=3))
        home.settled(2, west=1)
        home.apply(a_service(active=2))
        eventually(lambda: not home.finalizers() and not west.ours())
    finally:
        peers("west").client.create(
            binding.rpartition("/")[0], granted | {"metadata": {"name": "tierwise-peer-room"}}
        )

    home.operator.stop()
    home.client.delete(f"/api/v1/namespaces/{home.name}")
    eventually(lambda: not home.list("multitierservices"))
