"""A service that takes seconds to size."""

from sandbox.conditions import find_condition
from tests.builders import a_policy, a_service, a_sized_service, a_tier


def a_slow_service(demand=50_000):
    tiers = (
        a_tier(f"t{number}", "100", serviceRate=20 + 7 * number, concurrency=1 + number % 4)
        for number in range(50)
    )
    policy = a_policy(
        {"responseTime": "1500ms", "percentile": 99},
        balancing="SharedQueue",
        failures={"activeMTBF": "2h", "repairTime": "30m"},
    )
    return policy, a_sized_service(*tiers, name="slow", demand=demand)


def test_a_slow_sizing_holds_up_no_other_service_and_its_answer_is_acted_on(simulated):
    simulated.apply(*a_slow_service())
    simulated.status("Ready", "False", name="slow", reason="Sizing")

    simulated.apply(a_service())
    simulated.status("Admitted")
    assert find_condition(simulated.get("multitierservices", "slow"), "Ready")["reason"] == "Sizing"
    simulated.status("Ready", "False", name="slow", reason="NoRoom", timeout=90)


def test_a_running_service_is_left_as_it_is_while_it_is_sized_and_across_a_restart(simulated):
    def footprint():
        return (
            [each["metadata"]["generation"] for each in simulated.list("deployments")],
            [(each["metadata"]["uid"], each["spec"]) for each in simulated.pods() + simulated.reserves()],
        )

    simulated.apply(a_service(a_tier("t0", standbyRequests={"cpu": "10m"}), name="slow", passive=1))
    before = simulated.status(name="slow") and footprint()

    simulated.apply(*a_slow_service(demand=49_000))
    simulated.status("Ready", "False", name="slow", reason="Sizing")
    simulated.operator.process.kill()
    simulated.operator.start()
    assert footprint() == before
