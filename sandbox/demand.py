"""Demand that a test or the demo sets, and that a real Prometheus scrapes."""

from contextlib import ExitStack
from pathlib import Path
from typing import Self

from prometheus_client import CollectorRegistry, Gauge, start_http_server

from sandbox.process import LOOPBACK
from sandbox.prometheus import Prometheus
from sandbox.waiting import eventually

_METRIC = "sandbox_demand"


class DemandSource:
    """Give the operator `flags` and a service `query(name)`, and `set` what that query answers.

    `prometheus.stop()` and `prometheus.start()` make an outage.
    """

    prometheus: Prometheus

    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._registry = CollectorRegistry()
        self._gauge = Gauge(_METRIC, "Set by hand.", ["service", "copy"], registry=self._registry)
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as cleanup:
            server, _ = start_http_server(0, LOOPBACK, self._registry)
            cleanup.enter_context(server)
            cleanup.callback(server.shutdown)
            targets = [f"{LOOPBACK}:{server.server_port}"]
            self.prometheus = cleanup.enter_context(Prometheus(self._directory, targets, "250ms"))
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    @property
    def flags(self) -> list[str]:
        """For an operator that notices changes and outages quickly."""
        return [
            f"--prometheus-url={self.prometheus.url}",
            "--prometheus-interval=0.2",
            "--prometheus-timeout=1",
        ]

    def query(self, name: str) -> str:
        return f'{_METRIC}{{service="{name}"}}'

    def set(self, name: str, *values: float, wait: bool = True) -> None:
        """A series for each value, so none gives an empty result. Waits until Prometheus, if up, has it."""
        for copy, value in enumerate(values):
            self._gauge.labels(name, copy).set(value)
        for sample in next(iter(self._gauge.collect())).samples:
            if sample.labels["service"] == name and int(sample.labels["copy"]) >= len(values):
                self._gauge.remove(name, sample.labels["copy"])
        if wait and self.prometheus.process.running:
            # As text, because NaN equals nothing.
            wanted = sorted(str(float(value)) for value in values)
            eventually(lambda: self._scraped(name) == wanted)

    def _scraped(self, name: str) -> list[str]:
        return sorted(str(float(series["value"][1])) for series in self.prometheus.query(self.query(name)))
