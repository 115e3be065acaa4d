import math

import numpy as np
import pytest
from scipy.stats import binom

from tests.sizing.builders import PAPER_FAILURES
from tests.sizing.reference import erlang_c, solved_chain
from tierwise_optimizer.queueing.erlang import waiting_probability
from tierwise_optimizer.queueing.failure_chain import serving_distribution
from tierwise_optimizer.sizing import Failures


@pytest.mark.parametrize("failures", [PAPER_FAILURES, Failures(2, math.inf, 1), Failures(1, 3, 40)])
@pytest.mark.parametrize(("active", "passive"), [(1, 0), (3, 2), (2, 9), (300, 12), (5, 300)])
def test_the_failure_chain_equals_a_linear_solve(active, passive, failures):
    ratios = failures.repair_s / failures.active_mtbf_s, failures.repair_s / failures.passive_mtbf_s
    serving, probabilities = serving_distribution(active, passive, *ratios)
    found = np.bincount(serving.astype(int), weights=probabilities, minlength=active + 1)
    assert found == pytest.approx(solved_chain(active, passive, failures), abs=1e-11)


def test_without_passive_replicas_the_number_serving_is_binomial():
    serving, probabilities = serving_distribution(50_000, 0, 0.25, 0.1)
    assert probabilities == pytest.approx(binom.pmf(serving, 50_000, 0.8), rel=1e-8)


@pytest.mark.parametrize("servers", [1, 2, 17, 1000, 80_000])
@pytest.mark.parametrize("utilisation", [0, 0.3, 0.99, 1 - 1e-9])
def test_erlang_c_equals_its_recursion(servers, utilisation):
    found = waiting_probability(np.array([float(servers)]), np.array([servers * utilisation]))
    assert found[0] == pytest.approx(erlang_c(servers, servers * utilisation), rel=1e-8)
