"""A home cluster of two 4-CPU nodes with the operator, and peers that run no Tierwise.

`east` has ten 8-CPU nodes and the ServiceExport API. `west` has two 16-CPU nodes and lacks it. The operator
has only the roles in deploy/peer on either.
"""

from contextlib import ExitStack
from functools import cache, partial

import pytest

from sandbox.cluster import Sandbox
from sandbox.nodes import NodeSpec
from sandbox.operator import Operator, install_crds
from sandbox.peer import Peer, install_export_api
from tests.federation.federation import Federation
from tests.integration.tenant import tenancy

_NODES = {"east": (10, "8"), "west": (2, "16")}


@pytest.fixture(scope="package")
def peers(tmp_path_factory):
    with ExitStack() as stack:

        @cache
        def start(name):
            count, cpu = _NODES[name]
            nodes = [NodeSpec(f"{name}-{number}", cpu) for number in range(1, count + 1)]
            peer = stack.enter_context(Peer(tmp_path_factory.mktemp(name), nodes))
            peer.grant("room")
            if name == "east":
                install_export_api(peer.client)
            return peer

        yield start


@pytest.fixture(scope="module")
def operator_flags():
    return []


@pytest.fixture(scope="package")
def sandbox(tmp_path_factory):
    with Sandbox(tmp_path_factory.mktemp("home"), [NodeSpec("node-1"), NodeSpec("node-2")]) as running:
        install_crds(running.client)
        install_export_api(running.client)
        yield running


@pytest.fixture(scope="module")
def operator(sandbox, tmp_path_factory, operator_flags):
    log = tmp_path_factory.mktemp("operator") / "operator.log"
    with Operator(sandbox.kubeconfig, log, flags=operator_flags) as running:
        running.client = sandbox.client
        yield running
        running.stop()


@pytest.fixture
def home(operator, peers):
    yield from tenancy(operator.client, operator, partial(Federation, peers=peers))
    assert "eyJ" not in operator.process.log.read_text()  # every ServiceAccount token begins so
