"""The model Simulation on a real API server, and in the operator."""

import pytest

from sandbox.client import ApiError
from tests.builders import a_policy
from tests.integration.test_resources import dry_run
from tests.simulation.specs import BAD_SERVICE_TIMES, GOOD_SERVICE_TIMES, a_timed_service


@pytest.mark.parametrize(("service_time", "field"), BAD_SERVICE_TIMES)
def test_the_api_server_refuses_a_bad_service_time(tenant, service_time, field):
    with pytest.raises(ApiError, match=field.partition("[")[0]):
        dry_run(tenant, a_timed_service(service_time))


def test_the_api_server_accepts_good_service_times(tenant):
    for service_time in GOOD_SERVICE_TIMES:
        assert dry_run(tenant, a_timed_service(service_time))["metadata"]["uid"]


def test_a_service_is_refused_by_the_formulas_and_runs_once_it_is_simulated(tenant):
    # Exponential service times would need six replicas.
    target = {"responseTime": "70ms", "percentile": 95}
    tenant.apply(a_policy(target), a_timed_service({"distribution": "Constant"}))
    tenant.status("Ready", "False", reason="NeedsSimulation")

    tenant.apply(a_policy(target, model="Simulation"))
    status = tenant.status()
    assert status["active"] == 3
    assert 50 < float(status["prediction"]["percentileResponseTime"].removesuffix("ms")) < 70
