from tests.builders import a_deployment, a_node, a_replica, a_service, an_adopted_tier
from tests.deciding import decision_on
from tierwise.controller.readiness import obstacle


def test_a_node_that_is_not_ready_is_named():
    decision = decision_on(
        a_service(an_adopted_tier(), active=2),
        a_deployment(replicas=2),
        *(a_node("dead", ready="Unknown"), a_replica("lost", "dead")),
        *(a_node("well"), a_replica("starting", "well")),
        keep_running=True,
    )
    assert obstacle(decision.outcomes[0], (), decision.snapshot.objects).message == (
        "web (active) has 0 of 2 pods Ready, and node dead is not Ready"
    )
