"""`plan` and `size` on the current cluster."""

import json
import os
import subprocess

from sandbox.operator import TIERWISE
from tests.builders import a_deployment, a_policy, a_service, a_sized_service, a_tier, an_adopted_tier


def tierwise(kubeconfig, *arguments, stdin=None):
    environment = os.environ | {"KUBECONFIG": str(kubeconfig)}
    return subprocess.run(
        [*TIERWISE, *arguments], input=stdin, env=environment, capture_output=True, text=True
    )


def test_plan_shows_the_operators_placement_or_a_cheaper_one(simulated):
    simulated.apply(a_deployment(replicas=4))
    simulated.ready_pods(4)
    simulated.apply(a_service(an_adopted_tier(maxPerNode=4), active=4))
    running = simulated.status()["tiers"][0]["active"]

    kept, free = (
        json.loads(tierwise(simulated.client.kubeconfig, "plan", "-o", "json", *flags).stdout)
        for flags in (["--keep-running"], [])
    )
    assert kept["services"][0]["tiers"][0]["active"] == running
    assert (kept["nodeCost"], free["nodeCost"]) == (len(set(running)), 1) != (1, 1)


def test_what_kubectl_prints_gives_the_same_plan_as_the_cluster(simulated):
    simulated.apply(a_policy(), a_sized_service(a_tier(serviceRate=60, standbyRequests={"cpu": "10m"})))
    simulated.status()
    dump = simulated.client.kubectl("get", "nodes,pods,deployments,tierwise", "-A", "-o", "yaml").stdout

    live = tierwise(simulated.client.kubeconfig, "plan", "-o", "json")
    assert live.returncode == 0
    assert tierwise("none", "plan", "-o", "json", "-f", "-", stdin=dump).stdout == live.stdout


def test_a_user_who_may_only_list_can_plan_a_file_on_the_cluster(simulated, tmp_path):
    simulated.kubectl("create", "serviceaccount", "reader")
    kubeconfig = json.loads(simulated.client.kubectl("config", "view", "--raw", "-o", "json").stdout)
    kubeconfig["users"][0]["user"] = {"token": simulated.kubectl("create", "token", "reader").stdout.strip()}
    path = tmp_path / "kubeconfig"
    path.write_text(json.dumps(kubeconfig))
    service = json.dumps(a_service(active=2))

    refused = tierwise(path, "plan", "--cluster", "-f", "-", stdin=service)
    assert refused.returncode == 1 and "forbidden" in refused.stderr and "Traceback" not in refused.stderr

    simulated.client.kubectl("create", "clusterrole", simulated.name, "--verb=list", "--resource=*.*")
    simulated.client.kubectl(
        "create",
        "clusterrolebinding",
        simulated.name,
        f"--clusterrole={simulated.name}",
        f"--serviceaccount={simulated.name}:reader",
    )
    assert (
        "1 of 1 services on 2 of 6 nodes"
        in tierwise(path, "plan", "--cluster", "-f", "-", stdin=service).stdout
    )
    assert "default/shop" in tierwise(path, "size", "--cluster", "-f", "-", stdin=service).stdout
