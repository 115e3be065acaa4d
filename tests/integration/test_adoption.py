"""Existing Deployments, adopted through `workloadRef`."""

import os
import subprocess
from pathlib import Path

from sandbox.operator import TIERWISE
from sandbox.waiting import eventually
from tests.builders import a_deployment, a_kubernetes_service, a_service, an_adopted_tier, an_object
from tests.integration.tenant import is_pinned_where_it_runs, names_of, nodes_of

APPLICATION = os.environ.get("TIERWISE_TEST_APPLICATION", Path(__file__).with_name("application.yaml"))


def our_marks(pod):
    metadata = pod["metadata"]
    return [
        key
        for key in (*metadata["labels"], *metadata.get("annotations", {}))
        if "tierwise" in key or "deletion-cost" in key
    ]


def test_an_application_adopted_through_init_is_sized_and_ready_with_no_restart(tenant):
    tenant.kubectl("apply", "-f", APPLICATION)
    tenant.kubectl("wait", "--for=condition=Available", "deployments", "--all", "--timeout=110s")
    before = names_of(tenant.pods())
    templates = [each["spec"]["template"] for each in tenant.list("deployments")]

    draft = subprocess.run([*TIERWISE, "init", "-f", APPLICATION], capture_output=True, text=True, check=True)
    tenant.kubectl("apply", "-f", "-", stdin=draft.stdout)
    status = tenant.status(name="app", timeout=120)

    pods = tenant.pods()
    new = [pod for pod in pods if pod["metadata"]["name"] not in before]
    assert set(before) < set(names_of(pods))
    assert all(map(is_pinned_where_it_runs, new))
    assert status["prediction"]["withinTarget"] >= 0.95
    for tier in status["tiers"]:
        assert nodes_of(tenant.pods(f"tierwise.dev/tier={tier['name']}")) == sorted(
            tier["active"] + tier["passive"]
        )
    assert [
        each["spec"]["template"] for each in tenant.list("deployments", labelSelector="!tierwise.dev/role")
    ] == templates


def test_deleting_the_service_leaves_the_deployment_at_its_size_and_its_pods_unmarked(tenant):
    tenant.apply(
        a_deployment(), a_service(an_adopted_tier(standbyRequests={"cpu": "10m"}), active=3, passive=1)
    )
    tenant.status()
    active = names_of(tenant.pods("app=web"))

    tenant.delete("multitierservices", "shop")
    eventually(lambda: names_of(tenant.pods()) == active and not tenant.reserves(), timeout=90)
    eventually(lambda: not any(map(our_marks, tenant.pods())))
    deployment = tenant.get("deployments", "web")
    assert deployment["spec"]["replicas"] == 3
    assert "ownerReferences" not in deployment["metadata"]
    assert "Apply" not in [each["operation"] for each in deployment["metadata"]["managedFields"]]


def test_passive_pods_stay_out_of_the_users_service(tenant):
    tenant.apply(a_deployment(), a_kubernetes_service(), a_service(an_adopted_tier(), active=2, passive=1))
    tenant.status()

    eventually(lambda: tenant.serving("web") == names_of(tenant.pods("tierwise.dev/role=active")))
    assert len(tenant.pods("tierwise.dev/role=passive")) == 1


def test_adopted_replicas_that_share_a_node_are_left_running(tenant):
    node = tenant.open_nodes()[0]
    tenant.apply(a_deployment(replicas=2, nodeSelector={"kubernetes.io/hostname": node}))
    before = names_of(tenant.ready_pods(2))

    tenant.apply(a_service(an_adopted_tier(), active=2))
    assert tenant.status()["tiers"][0]["active"] == [node, node]
    assert names_of(tenant.pods()) == before

    victim = tenant.pods()[0]
    tenant.delete("pods", victim["metadata"]["name"])
    assert nodes_of(tenant.ready_pods(2, without=victim)) == [node, node]


def test_a_pod_that_names_its_node_is_created_without_a_gate(tenant):
    node = tenant.open_nodes()[0]
    tenant.apply(a_deployment(nodeName=node), a_service(an_adopted_tier(maxPerNode=2), active=2))
    tenant.status()

    assert nodes_of(tenant.pods()) == [node, node]
    assert not tenant.events("FailedCreate")


def test_an_autoscaler_on_the_deployment_is_named_and_not_fought(tenant):
    target = {"apiVersion": "apps/v1", "kind": "Deployment", "name": "web"}
    autoscaler = an_object(
        "autoscaling/v2",
        "HorizontalPodAutoscaler",
        "rival",
        spec={"scaleTargetRef": target, "maxReplicas": 5},
    )
    tenant.apply(a_deployment(), autoscaler)
    tenant.apply(a_service(an_adopted_tier(), active=3))

    assert "rival" in tenant.status("Ready", "False", reason="ReplicasContested")["message"]
    assert tenant.get("deployments", "web")["spec"]["replicas"] == 1

    tenant.kubectl("delete", "hpa/rival")
    assert tenant.status()["active"] == 3


def test_a_stray_scale_is_put_back_but_a_persistent_writer_is_named_and_not_fought(tenant):
    def replicas():
        return tenant.get("deployments", "web")["spec"]["replicas"]

    def scale():
        tenant.kubectl("patch", "deployment/web", "--field-manager=gitops", '-p={"spec": {"replicas": 1}}')

    tenant.apply(a_deployment(replicas=2))
    tenant.apply(a_service(an_adopted_tier(), active=2))
    tenant.status()
    for _ in range(3):
        scale()
        eventually(lambda: replicas() == 2)

    scale()
    assert "gitops" in tenant.status("Ready", "False", reason="ReplicasContested")["message"]
    assert replicas() == 1
