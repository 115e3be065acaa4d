"""`explain` on the current cluster."""

import json

from tests.builders import a_service
from tests.integration.test_live_commands import tierwise


def test_explain_names_the_pods_where_they_run_and_quotes_the_operator(simulated):
    simulated.apply(a_service(active=2))
    simulated.status()
    pods = {pod["metadata"]["name"]: pod["spec"]["nodeName"] for pod in simulated.ready_pods(2)}

    result = tierwise(simulated.client.kubeconfig, "explain", f"{simulated.name}/shop", "-o", "json")
    explained = json.loads(result.stdout)
    assert {each["pod"]: each["node"] for each in explained["roles"][0]["replicas"]} == pods
    assert explained["reported"]["reason"] == "Running"
