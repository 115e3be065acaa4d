from tests.placement.builders import a_node, a_problem, a_service, checked, planned, web


def test_costs_ten_orders_apart_are_told_apart():
    nodes = [a_node(cost=cost) for cost in (999_999.9999, 0.000_102, 0.000_101, 1_000_000)]
    plan = planned(nodes, [a_service(active=3)])
    assert web(plan).active == ("n0", "n1", "n2")
    assert plan.bound == plan.node_cost


def test_costs_that_must_be_rounded_round_the_bound_down():
    plan = checked(a_problem([a_node(cost=2e-4 / 3), a_node(cost=1e6)], [a_service()]))
    assert plan.node_cost * 0.999 < plan.bound < plan.node_cost


def test_the_bound_counts_whole_nodes_and_proves_a_large_case():
    services = [a_service(f"s{number}", active=3) for number in range(201)]
    assert planned([a_node()] * 400, services).bound == 151


def test_costs_too_fine_to_count_are_not_called_optimal():
    nodes = [a_node(cpu=0, cost=1e12), a_node(cost=0.0009), a_node(cost=0.0001)]
    plan = checked(a_problem(nodes, [a_service(running=["n1"])]))
    assert plan.bound <= 0.0001 and (plan.node_cost == 0.0001 or not plan.optimal)
