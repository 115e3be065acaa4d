import pytest

from benchmarks.baselines.genetic import Genetic
from benchmarks.baselines.nearest_site import nearest_site
from benchmarks.baselines.surfaces import Mesh, search
from tests.sites import reference
from tests.sites.builders import QUEUE, a_problem, a_random_problem
from tierwise_optimizer.sites import Site
from tierwise_optimizer.sites.network import Network
from tierwise_optimizer.sites.program import Effort


def test_kellers_baselines_come_near_brute_force():
    problem = a_random_problem(0, QUEUE, 2, 4, 6, budget=7)
    network, optimum = Network.of(problem), reference.least_mean_s(problem)
    drafts = [Genetic(network, 7, Effort()).run(), *(search(network, 7, mesh, Effort()) for mesh in Mesh)]
    assert [network.mean_s(draft) for draft in drafts] == pytest.approx([optimum] * 4, rel=0.15)


def test_the_nearest_site_is_used_whatever_its_price():
    network = Network.of(a_problem([Site("a", (1,)), Site("b", (5,))], [(60, [0.02, 0.01])]))
    assert network.cost(nearest_site(network)) == 10
