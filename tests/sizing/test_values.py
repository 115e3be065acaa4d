import itertools
import math
import pickle

import pytest

from tests.sizing.builders import a_workload, all_active, paper_workload
from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sizing import (
    Balancing,
    Failures,
    Station,
    Target,
    Workload,
    derive_patterns,
    predict,
    response_time_quantile,
)


@pytest.mark.parametrize(
    ("field", "build"),
    [
        ("service_rate", lambda: Station("web", 0)),
        ("service_rate", lambda: Station("web", math.nan)),
        ("concurrency", lambda: Station("web", 1, concurrency=0)),
        ("visits", lambda: Station("web", 1, visits=-1)),
        ("visits", lambda: Station("web", 1, visits=1e6)),
        ("min_replicas", lambda: Station("web", 1, min_replicas=-1)),
        ("max_replicas", lambda: Station("web", 1, min_replicas=3, max_replicas=2)),
        ("active_weight", lambda: Station("web", 1, active_weight=-1)),
        ("passive_weight", lambda: Station("web", 1, passive_weight=math.inf)),
        ("active_mtbf_s", lambda: Failures(math.inf, 1, 1)),
        ("passive_mtbf_s", lambda: Failures(1, 0, 1)),
        ("repair_s", lambda: Failures(1, 1, 0)),
        ("arrival_rate", lambda: a_workload(math.inf, 1)),
        ("stations", lambda: Workload(1, ())),
        ("model", lambda: a_workload(1, 1, model="Guess")),
        ("balancing", lambda: a_workload(1, 1, balancing="Fair")),
        ("response_time_s", lambda: Target(0)),
        ("percentile", lambda: Target(1, 95)),
        ("percentile needs", lambda: Target(percentile=0.95)),
        ("availability", lambda: Target(availability=1)),
        ("each station", lambda: predict(paper_workload(), Target(), all_active(3))),
        ("negative", lambda: predict(a_workload(1, 1), Target(), Pattern((1,), (-1,)))),
        ("fraction", lambda: response_time_quantile(a_workload(1, 9), all_active(1), 1)),
        ("limit", lambda: derive_patterns(paper_workload(), Target(), limit=1)),
    ],
)
def test_a_bad_value_is_refused_by_name(field, build):
    with pytest.raises(ValueError, match=field):
        build()


def test_values_can_key_a_cache_and_cross_to_another_process():
    key = paper_workload(), Target(0.2, 0.95)
    cache = pickle.loads(pickle.dumps({key: derive_patterns(*key)}))
    assert cache[key] == derive_patterns(*key)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("failures", [None, Failures(1e300, math.inf, 1e-300), Failures(1e-300, 1, 1e300)])
@pytest.mark.parametrize("balancing", Balancing)
def test_extreme_values_give_consistent_answers(failures, balancing):
    for arrivals, rate, visits, time_s, percentile in itertools.product(
        [0, 1, 1e308], [1e-300, 2, 1e308], [0, 1e-300, 2.5], [1e-300, 1e300], [None, 0.5]
    ):
        workload = a_workload(arrivals, rate, visits=visits, failures=failures, balancing=balancing)
        target = Target(time_s, percentile)
        derived = derive_patterns(workload, target, limit=2)
        assert derived.patterns or math.isfinite(derived.shortfall.best)
        assert all(predict(workload, target, pattern).meets_target for pattern in derived.patterns)
        assert 0 <= predict(workload, target, Pattern((3,), (1,))).within_target <= 1
