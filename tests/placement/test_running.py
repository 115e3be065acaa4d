from tests.placement.builders import a_node, a_peer, a_service, admitted, planned, web
from tierwise_optimizer.problem import BurstMode


def test_a_running_replica_moves_to_a_cheaper_node_unless_kept():
    nodes, services = [a_node(), a_node(cost=9)], [a_service(running=["n1"])]
    assert web(planned(nodes, services)).active == ("n0",)
    assert web(planned(nodes, services, keep_running=True)).active == ("n1",)


def test_nothing_moves_for_no_gain():
    assert web(planned([a_node()] * 4, [a_service(active=2, running=["n1", "n3"])])).active == ("n1", "n3")


def test_a_kept_replica_does_not_give_way_to_a_cheaper_peer():
    fields = {"peers": [a_peer(cost=0.1)], "burst": BurstMode.WHEN_CHEAPER, "keep_running": True}
    assert web(planned([a_node()], [a_service(running=["n0"])], **fields)).burst == {}


def test_kept_replicas_may_break_every_limit_of_their_node():
    shop = a_service(active=2, cpu=9, running=["n0", "n0"], eligible=[])
    assert admitted(planned([a_node()], [shop], keep_running=True)) == ["shop"]


def test_a_node_that_is_overfull_in_any_resource_gets_nothing_new():
    services = [a_service("old", demand={"memory": 9}, running=["n0"]), a_service()]
    assert web(planned([a_node(memory=1), a_node()], services, keep_running=True), 1).active == ("n1",)


def test_a_shrinking_group_frees_the_dearest_node():
    plan = planned([a_node(), a_node(cost=9)], [a_service(running=["n0", "n1"])], keep_running=True)
    assert web(plan).active == ("n0",)


def test_a_shrinking_group_drops_its_crowded_replicas_first():
    plan = planned([a_node()] * 2, [a_service(active=2, running=["n0", "n0", "n1"])], keep_running=True)
    assert web(plan).active == ("n0", "n1")


def test_a_settled_service_keeps_its_pattern_on_a_tie():
    shop = a_service(patterns=[(2, 0), (1, 1)], running=["n0"], standing_by=["n1"])
    assert web(planned([a_node()] * 2, [shop], keep_running=True)).passive == ("n1",)


def test_a_running_service_is_admitted_before_two_new_ones():
    services = [a_service("a", cpu=2), a_service("b", cpu=2), a_service(cpu=4, running=["n0"])]
    assert admitted(planned([a_node()], services)) == ["shop"]


def test_a_refused_service_keeps_its_replicas_and_their_room():
    services = [a_service(active=3, cpu=4, running=["n0"]), a_service("other")]
    plan = planned([a_node(), a_node(cost=9)], services)
    assert (web(plan).active, web(plan, 1).active) == (("n0",), ("n1",))
