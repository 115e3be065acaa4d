"""What `tierwise release --orphans` leaves, once the services have gone behind the operator's back."""

import subprocess

from sandbox.operator import TIERWISE
from sandbox.waiting import eventually
from tests.admitting import KEEPING_UP, elastic
from tests.builders import a_deployment
from tests.live import annotated


def test_stopped_deployments_start_and_placeholders_go(simulated):
    simulated.apply(KEEPING_UP, elastic("shop", most=375))
    simulated.status("Reserved")
    simulated.operator.stop()
    try:
        simulated.apply(annotated(a_deployment("tips", 0), {"tierwise.dev/stopped-from": "2"}))
        simulated.kubectl("scale", "deployment/shop-web", "--replicas=0")
        simulated.kubectl("delete", "mts", "--all", "--cascade=orphan")
        assert simulated.pods("tierwise.dev/role=reserve")

        flags = ["--orphans", f"--kubeconfig={simulated.client.kubeconfig}"]
        subprocess.run([*TIERWISE, "release", *flags], check=True)
        counts = {
            each["metadata"]["name"]: each["spec"]["replicas"] for each in simulated.list("deployments")
        }
        assert counts == {"shop-web": 1, "tips": 2}
        eventually(lambda: not simulated.pods("tierwise.dev/role=reserve"))
    finally:
        simulated.operator.start()
