"""Whatever becomes of the operator, the cluster goes on as plain Kubernetes."""

import os
import signal
import subprocess

import pytest

from sandbox.operator import TIERWISE
from sandbox.waiting import eventually
from tests.builders import a_deployment, a_pod, a_service, a_tier, an_adopted_tier
from tests.integration.tenant import PLANNED, is_pinned_where_it_runs, names_of, nodes_of

WEBHOOKS = "/apis/admissionregistration.k8s.io/v1/mutatingwebhookconfigurations"
GATE = {"name": "tierwise.dev/placement"}


@pytest.mark.parametrize(
    "fate", [signal.SIGTERM, signal.SIGKILL, signal.SIGSTOP], ids=["stopped", "killed", "hung"]
)
def test_a_deleted_pod_is_replaced_without_the_operator(tenant, fate):
    tenant.apply(a_service(active=3))
    victim = (tenant.status() and tenant.pods())[0]
    tenant.operator.process.signal(fate)
    if fate != signal.SIGSTOP:
        assert tenant.operator.process.wait() == (0 if fate == signal.SIGTERM else -fate)

    tenant.delete("pods", victim["metadata"]["name"])
    pods = tenant.ready_pods(3, without=victim)
    assert len(set(nodes_of(pods))) == 3
    assert sum(PLANNED in pod["metadata"].get("annotations", {}) for pod in pods) == 2

    tenant.operator.ensure_running()
    eventually(lambda: tenant.status()["tiers"][0]["active"] == nodes_of(pods))
    assert names_of(tenant.pods()) == names_of(pods)


def test_a_restarted_operator_changes_nothing(tenant):
    tiers = a_tier("app", standbyRequests={"cpu": "10m"}), an_adopted_tier()
    tenant.apply(a_deployment(), a_service(*tiers, active=2, passive=1))
    tenant.status()

    def versions():
        objects = [each for plural in ("multitierservices", "services") for each in tenant.list(plural)]
        return (
            [each["metadata"]["resourceVersion"] for each in objects],
            [each["metadata"]["generation"] for each in tenant.list("deployments")],
            [each["metadata"]["uid"] for each in tenant.pods() + tenant.reserves()],
        )

    before = versions()
    tenant.operator.process.kill()
    tenant.operator.start()
    assert versions() == before


def test_the_webhook_fails_open_quickly_and_covers_only_namespaces_with_services(tenant):
    tenant.apply(a_service())
    tenant.status()

    (webhook,) = tenant.client.get(f"{WEBHOOKS}/tierwise")["webhooks"]
    assert (webhook["failurePolicy"], webhook["timeoutSeconds"]) == ("Ignore", 2)
    assert webhook["namespaceSelector"]["matchExpressions"][0]["values"] == [tenant.name]


def test_nothing_is_left_on_objects_that_could_block_a_deletion(tenant):
    tenant.apply(a_deployment(), a_service(an_adopted_tier(), active=2))
    tenant.status()

    for each in (*tenant.list("multitierservices"), *tenant.list("deployments"), *tenant.pods()):
        assert "finalizers" not in each["metadata"] and "kopf" not in str(each["metadata"])


def test_pods_left_gated_by_a_dead_operator_are_freed_by_the_release_command(tenant):
    tenant.operator.process.kill()
    theirs = {"name": "example.com/hold"}
    tenant.apply(
        a_pod("stranded", None, schedulingGates=[GATE]), a_pod("held", None, schedulingGates=[GATE, theirs])
    )

    command = [*TIERWISE, "release", f"--kubeconfig={tenant.client.kubeconfig}"]
    assert (
        f"{tenant.name}/stranded"
        in subprocess.run(command, capture_output=True, text=True, check=True).stdout
    )
    eventually(lambda: tenant.get("pods", "stranded")["spec"].get("nodeName"))
    assert tenant.get("pods", "held")["spec"]["schedulingGates"] == [theirs]


def test_a_gated_pod_that_no_plan_knows_is_released(tenant):
    tenant.apply(a_pod("stranded", None, schedulingGates=[GATE]))
    tenant.ready_pods(1)


def test_a_deletion_missed_while_the_watch_was_broken_is_noticed(simulated, sandbox):
    simulated.apply(*(a_pod(f"hog-{node}", node, "3") for node in simulated.open_nodes()))
    simulated.ready_pods(6)
    simulated.apply(a_service(a_tier(cpu="2")))
    simulated.status("Ready", "False", reason="NoRoom")

    # A restarted API server has no history, so the operator's watches expire and Kopf lists afresh.
    simulated.operator.process.signal(signal.SIGSTOP)
    sandbox.restart_api_server()
    simulated.client.delete(simulated.path("pods", "hog-node-4"), gracePeriodSeconds=0)
    sandbox.restart_api_server()
    simulated.operator.process.signal(signal.SIGCONT)

    assert simulated.status(timeout=120)["tiers"][0]["active"] == ["node-4"]


def test_a_crashed_solver_process_is_replaced(tenant):
    solvers = tenant.operator.solvers()
    assert solvers
    for solver in solvers:
        os.kill(solver, signal.SIGKILL)

    tenant.apply(a_service())
    tenant.status()
    assert all(map(is_pinned_where_it_runs, tenant.pods()))
