from tests.placement.builders import a_node, a_service, actives, admitted, planned, web, zones
from tierwise_optimizer.problem import Apart, Near, Spread

DEARER_AND_DEARER = [a_node(cost=cost) for cost in (1, 2, 4, 8)]


def test_apart_keeps_a_group_in_different_zones():
    rule = Apart(actives(), actives(), zones("aabb"))
    assert web(planned(DEARER_AND_DEARER, [a_service(active=2)], rules=[rule])).active == ("n0", "n2")


def test_apart_does_not_bind_two_staying_replicas():
    services = [a_service(running=["n0"]), a_service("db", running=["n0"])]
    rule = Apart(actives(), actives("db"), zones("a"))
    assert admitted(planned([a_node()], services, rules=[rule], keep_running=True)) == ["shop", "db"]


def test_near_follows_other_peoples_pods():
    rule = Near(actives(), frozenset(), zones("aabb"), anchored=frozenset("b"))
    assert web(planned(DEARER_AND_DEARER, [a_service()], rules=[rule])).active == ("n2",)


def test_near_follows_a_later_service():
    rule = Near(actives(), frozenset({actives("db")}), zones("aabb"))
    plan = planned(DEARER_AND_DEARER, [a_service(), a_service("db", cpu=4, eligible=["n3"])], rules=[rule])
    assert web(plan).active == ("n2",)


def test_two_services_that_need_each_other_start_together():
    pairs = [("shop", "db"), ("db", "shop")]
    rules = [Near(actives(one), frozenset({actives(other)}), zones("abbc")) for one, other in pairs]
    assert planned(DEARER_AND_DEARER, [a_service(cpu=4), a_service("db")], rules=rules).node_cost == 6


def test_a_group_near_itself_founds_one_zone():
    rule = Near(actives(), frozenset({actives()}), zones("abbc"))
    assert web(planned(DEARER_AND_DEARER, [a_service(active=2)], rules=[rule])).active == ("n1", "n2")


def test_spread_counts_other_peoples_pods():
    rule = Spread(actives(), frozenset({actives()}), zones("aabb"), max_skew=1, others={"a": 2})
    assert web(planned(DEARER_AND_DEARER, [a_service(active=2)], rules=[rule])).active == ("n2", "n3")


def test_spread_over_too_few_domains_counts_from_zero():
    rule = Spread(actives(), frozenset({actives()}), zones("aabb"), max_skew=1, min_domains=3)
    assert admitted(planned(DEARER_AND_DEARER, [a_service(active=3)], rules=[rule])) == []
