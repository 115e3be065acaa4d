import itertools

import pytest

from sandbox.cluster import NodeSpec, Sandbox
from tests.sandbox.bench import Bench

numbers = itertools.count()


@pytest.fixture(scope="package")
def cluster(tmp_path_factory):
    with Sandbox(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster


@pytest.fixture
def bench(cluster):
    return Bench(cluster, NodeSpec(f"bench-{next(numbers)}", extra={"example.com/gpu": "1"}))
