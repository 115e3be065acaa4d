"""Where Prometheus is, and the way in. Only an administrator sets these."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class PrometheusSettings:
    url: str | None = None
    token_file: Path | None = None
    ca_file: Path | None = None
    interval_s: float = 15.0
    timeout_s: float = 10.0
