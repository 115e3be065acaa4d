"""The loop that measures demand."""

from prometheus_client import CollectorRegistry

from tierwise.controller.cache import Cache
from tierwise.controller.writes import Writer
from tierwise.prometheus.settings import PrometheusSettings

CONDITION = "Measured"


class Meter:
    def __init__(
        self, cache: Cache, writer: Writer, registry: CollectorRegistry, settings: PrometheusSettings
    ) -> None:
        pass

    async def run(self) -> None:
        pass
