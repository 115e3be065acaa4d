import prometheus_client
import pytest

from sandbox.errors import SandboxError
from sandbox.prometheus import Prometheus
from sandbox.waiting import eventually
from tests.sandbox.linux import LOOPBACK, is_running, listening_addresses


@pytest.fixture(scope="module")
def prometheus(tmp_path_factory):
    registry = prometheus_client.CollectorRegistry()
    prometheus_client.Gauge("answer", "A constant.", registry=registry).set(42)
    server, _ = prometheus_client.start_http_server(0, "127.0.0.1", registry)
    with (
        server,
        Prometheus(tmp_path_factory.mktemp("metrics"), [f"127.0.0.1:{server.server_port}"]) as started,
    ):
        yield started
        server.shutdown()


def test_a_target_is_scraped(prometheus):
    [series] = eventually(lambda: prometheus.query("answer"))
    assert series["value"][1] == "42"


def test_a_scalar_is_one_series(prometheus):
    assert [series["value"][1] for series in prometheus.query("1 + 1")] == ["2"]


def test_a_bad_query_raises(prometheus):
    with pytest.raises(SandboxError, match="parse error"):
        prometheus.query("sum(")


def test_it_listens_on_loopback_only(prometheus):
    assert listening_addresses(prometheus.process.pid) == {LOOPBACK}


def test_it_is_gone_after_exit(prometheus, tmp_path):
    with Prometheus(tmp_path, []) as second:
        assert is_running(second.process.pid)
    assert not is_running(second.process.pid)


def test_it_returns_at_the_same_address(prometheus):
    prometheus.stop()
    with pytest.raises(ConnectionError):
        prometheus.query("answer")
    prometheus.start()
    assert eventually(lambda: prometheus.query("answer"))
