"""The decisions as a real Prometheus sees them."""

import pytest

from sandbox.prometheus import Prometheus
from sandbox.waiting import eventually
from tests.builders import a_peer, a_policy, a_sized_service, a_tier

FAILURES = {"activeMTBF": "24h", "passiveMTBF": "48h", "repairTime": "30m"}


def test_prometheus_scrapes_replicas_latency_cost_bound_solve_time_and_errors(simulated, tmp_path):
    tier = a_tier(cpu="1", serviceRate=60, standbyRequests={"cpu": "250m"})
    patterns = [{"active": {"web": 7}, "passive": {"web": 1}}]
    simulated.apply(a_peer(cost=0.5), a_policy(failures=FAILURES), a_sized_service(tier, patterns=patterns))
    status = simulated.status()

    with Prometheus(tmp_path, [simulated.operator.endpoint]) as prometheus:

        def value(query):
            (sample,) = eventually(lambda: prometheus.query(query))
            return float(sample["value"][1])

        assert value('tierwise_replicas{service="shop",tier="web",role="active",place="local"}') == 5
        assert value('tierwise_replicas{role="active",place="east"}') == 2
        assert value('tierwise_replicas{role="passive",place="local"}') == 1
        assert value("sum(tierwise_ready_replicas)") == 6
        assert value("tierwise_predicted_within_target_ratio") == pytest.approx(
            status["prediction"]["withinTarget"]
        )
        assert value('tierwise_predicted_response_time_seconds{statistic="mean"}') == pytest.approx(
            1 / (60 - 100 / 7), rel=0.01
        )
        assert value("tierwise_target_response_time_seconds") == 0.2
        assert [value(f"tierwise_{name}") for name in ("node_cost", "burst_cost", "cost_bound")] == [6, 1, 1]
        assert value("tierwise_backup_pool_cpu_cores") == 0.75
        assert value("tierwise_solve_duration_seconds_count") >= 1
        assert value('tierwise_pods_released_total{outcome="pinned"}') >= 6

        errors = 'tierwise_errors_total{stage="input"}'
        before = value(errors)
        simulated.change_node(
            "node-1",
            *({"metadata": {"annotations": {"tierwise.dev/hourly-cost": cost}}} for cost in ("dear", None)),
        )
        eventually(lambda: value(errors) == before + 1)

        simulated.delete("multitierservices", "shop")
        eventually(lambda: not prometheus.query("tierwise_replicas"))
