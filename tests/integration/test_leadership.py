"""Two replicas, their probes, and what a settled cluster is spared."""

import signal
import urllib.error

import pytest

from sandbox.components import API_SERVER
from sandbox.operator import Operator
from sandbox.waiting import eventually
from tests.builders import a_deployment, a_pod, a_resource, a_service, a_tier, an_adopted_tier
from tests.integration.tenant import is_pinned_where_it_runs, names_of

LEASE = "/apis/coordination.k8s.io/v1/namespaces/tierwise-system/leases/tierwise"
OWN_PODS = "/api/v1/namespaces/tierwise-system/pods"


def probe(operator, path):
    try:
        return operator.get(path).strip()
    except urllib.error.HTTPError as error:
        return error.read().decode().strip()


@pytest.fixture
def second(brisk, tmp_path):
    """Starts another replica. The first one leads again afterwards."""
    started = []

    def start(*flags):
        started.append(
            Operator(brisk.client.kubeconfig, tmp_path / "second.log", flags=["--lease-seconds=5", *flags])
        )
        started[0].start()
        return started[0]

    yield start
    started[0].stop()
    assert "Traceback" not in started[0].process.log.read_text()
    brisk.operator.ensure_running()
    eventually(lambda: brisk.operator.leads() and probe(brisk.operator, "/readyz") == "ok")


@pytest.mark.parametrize(
    "fate", [signal.SIGTERM, signal.SIGKILL, signal.SIGSTOP], ids=["stopped", "killed", "hung"]
)
def test_the_other_replica_takes_over_and_frees_the_pods_left_gated(brisk, second, fate):
    brisk.apply(a_service(active=2))
    before = names_of(brisk.status() and brisk.pods())
    standby = second()
    assert (
        brisk.operator.leads() and not standby.leads() and "tierwise_replicas{" not in standby.get("/metrics")
    )

    brisk.operator.process.signal(fate)
    brisk.apply(a_pod("stranded", None, schedulingGates=[{"name": "tierwise.dev/placement"}]))
    eventually(lambda: standby.leads() and probe(standby, "/readyz") == "ok")
    brisk.apply(a_service(active=3))
    pods = brisk.status() and brisk.ready_pods(3, "tierwise.dev/tier")
    assert (
        set(before) < set(names_of(pods)) and all(map(is_pinned_where_it_runs, pods)) and brisk.ready_pods(4)
    )

    if fate == signal.SIGSTOP:
        written = brisk.operator.process.log.read_text().count("Done:")
        brisk.operator.process.signal(signal.SIGCONT)
        eventually(lambda: not brisk.operator.leads() and probe(brisk.operator, "/readyz") == "ok")
        brisk.apply(a_service(active=1))
        assert brisk.status() and standby.leads()
        assert brisk.operator.process.log.read_text().count("Done:") == written


def test_behind_a_service_the_leader_labels_its_own_pod_and_no_other(brisk, second):
    for name, labels in (("ours", {}), ("former", {"tierwise.dev/leader": "true"})):
        brisk.client.create(
            OWN_PODS, a_pod(name, None, labels=labels) | {"metadata": {"name": name, "labels": labels}}
        )
    second("--webhook-service=tierwise", "--pod-name=ours")

    brisk.operator.stop()
    eventually(
        lambda: names_of(brisk.client.list(OWN_PODS, labelSelector="tierwise.dev/leader=true")) == ["ours"]
    )
    brisk.client.delete(OWN_PODS, gracePeriodSeconds=0)


def test_with_the_observe_only_flag_nothing_is_made(brisk, second):
    observer = second("--observe-only")
    brisk.operator.stop()
    eventually(lambda: observer.leads())

    brisk.apply(a_service(active=2))
    assert brisk.status("Ready", "Unknown", reason="ObserveOnly")["active"] == 2
    assert not brisk.list("deployments") and "tierwise_possible_savings -2.0" in observer.get("/metrics")

    brisk.operator.start()
    assert brisk.status() and brisk.operator.leads()


def test_an_outage_of_the_api_server_is_unready_but_alive_and_takes_no_node_for_lost(brisk, brisk_sandbox):
    brisk.apply(a_service(a_tier(standbyRequests={"cpu": "10m"}), active=2, passive=1))
    before, pid = names_of(brisk.status() and brisk.pods()), brisk.operator.process.pid

    brisk_sandbox.processes[API_SERVER].kill()
    eventually(
        lambda: probe(brisk.operator, "/readyz") == "it cannot read its Lease" and not brisk.operator.leads()
    )
    assert probe(brisk.operator, "/healthz") == "ok"
    seen = len(brisk.operator.process.log.read_text())
    brisk_sandbox.restart_api_server()

    eventually(lambda: brisk.operator.leads() and probe(brisk.operator, "/readyz") == "ok")
    brisk.apply(a_service(a_tier(standbyRequests={"cpu": "10m"}), active=3, passive=1))
    assert set(before) < set(names_of(brisk.status(timeout=90) and brisk.pods()))
    assert "stopped renewing" not in brisk.operator.process.log.read_text()[seen:]
    assert brisk.operator.process.pid == pid


def test_a_settled_cluster_gets_no_write_but_the_leases_renewal(brisk):
    tiers = a_tier("app", standbyRequests={"cpu": "10m"}), an_adopted_tier()
    brisk.apply(
        a_deployment(), a_resource("ClusterPlacement", "default"), a_service(*tiers, active=2, passive=1)
    )
    brisk.status()
    eventually(lambda: brisk.events("Running"))
    before, plans = brisk.metric("writes_total"), brisk.metric("solve_duration_seconds_count")
    renewed = brisk.client.get(LEASE)["spec"]["renewTime"]

    for round_number in range(5):  # each wakes the operator, and none changes the plan
        brisk.annotate_node("node-1", "example.com/note", str(round_number))
        assert not brisk.history().changes()
    assert (brisk.metric("writes_total"), brisk.metric("solve_duration_seconds_count")) == (before, plans)
    assert brisk.client.get(LEASE)["spec"]["renewTime"] > renewed


def test_a_namespace_that_is_deleted_while_the_operator_is_stopped_goes(brisk):
    brisk.apply(a_service(a_tier(standbyRequests={"cpu": "10m"}), passive=1))
    brisk.status()
    brisk.operator.process.kill()

    brisk.client.kubectl("delete", "namespace", brisk.name, "--timeout=60s")
    brisk.operator.start()
    eventually(lambda: not brisk.reserves())
