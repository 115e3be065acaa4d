from tests.placement.builders import a_node, a_problem, a_service, admitted, checked, planned, web


def test_replicas_of_a_tier_are_node_disjoint_in_both_roles():
    assert planned([a_node()] * 5, [a_service(active=2, passive=1)]).node_cost == 3


def test_max_per_node_lets_replicas_share():
    assert planned([a_node()] * 5, [a_service(active=3, passive=1, max_per_node=2)]).node_cost == 2


def test_passive_replicas_on_a_node_share_one_backup_pool():
    services = [a_service(name, active=0, passive=1, cpu=4) for name in "ab"]
    assert planned([a_node(cpu=5)] * 2, services).node_cost == 1


def test_the_backup_pool_takes_room():
    services = [a_service(name, active=0, passive=1, cpu=4) for name in "ab"]
    assert planned([a_node(cpu=4)] * 2, services).node_cost == 2


def test_passive_replicas_per_node_are_limited():
    services = [a_service(name, active=0, passive=1) for name in "abc"]
    assert planned([a_node()] * 3, services, max_passive_per_node=2).node_cost == 2


def test_services_per_node_are_limited():
    assert planned([a_node()] * 3, map(a_service, "abc"), max_services_per_node=2).node_cost == 2


def test_two_small_nodes_beat_one_dear_large_one():
    nodes = [a_node(cost=5, cpu=8), a_node(cost=2), a_node(cost=2)]
    assert web(planned(nodes, [a_service(active=2, cpu=4, max_per_node=2)])).active == ("n1", "n2")


def test_a_resource_that_a_node_lacks_keeps_a_replica_off_it():
    plan = planned([a_node(), a_node(cost=9, gpu=1)], [a_service(demand={"gpu": 1})])
    assert web(plan).active == ("n1",)


def test_a_host_port_is_used_once_on_a_node():
    services = [a_service(name, demand={"port/80": 1}) for name in "ab"]
    assert planned([a_node(**{"port/80": 1})] * 3, services).node_cost == 2


def test_a_new_replica_goes_only_to_an_eligible_node():
    assert web(planned([a_node(), a_node(cost=9)], [a_service(eligible=["n1"])])).active == ("n1",)


def test_one_byte_too_many_takes_a_second_node():
    half = 5 * 10**12
    services = [a_service("a", demand={"memory": half}), a_service("b", demand={"memory": half + 1})]
    assert planned([a_node(memory=2 * half)] * 2, services).node_cost == 2
    assert planned([a_node(memory=2 * half + 1)] * 2, services).node_cost == 1


def test_a_request_beyond_64_bits_refuses_only_its_own_service():
    services = [a_service("typo", demand={"memory": 10**30 + 1}), a_service(demand={"memory": 2**30})]
    assert admitted(planned([a_node(memory=2**34)], services)) == ["shop"]


def test_the_pattern_is_chosen_with_the_placement():
    # Alone, two active replicas are the cheaper pattern; beside `big`, the passive ones fit for free.
    shop = a_service(patterns=[(2, 0), (1, 2)], cpu=3)
    big = a_service("big", active=0, passive=2, cpu=3)
    assert len(web(planned([a_node()] * 5, [shop])).passive) == 0
    assert len(web(planned([a_node()] * 5, [shop, big])).passive) == 2


def test_a_tie_goes_to_the_earlier_pattern():
    plan = planned([a_node()] * 2, [a_service(patterns=[(2, 0), (1, 1)], cpu=2)])
    assert web(plan).passive == ()


def test_a_packing_that_best_fit_misses_is_found():
    services = [a_service(f"s{number}", cpu=cpu) for number, cpu in enumerate([3, 3, 3, 3, 4, 4])]
    problem = a_problem([a_node(cpu=10)] * 4, services)
    assert checked(problem, time_limit_s=0).node_cost == 3
    assert checked(problem).node_cost == 2


def test_no_services_cost_nothing():
    assert planned([a_node()], []).node_cost == planned([], []).node_cost == 0


def test_a_pattern_of_zeros_needs_no_node():
    assert admitted(planned([], [a_service(active=0)])) == ["shop"]
