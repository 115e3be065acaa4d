"""A container that only pretends to run."""

from dataclasses import dataclass, field
from uuid import uuid4

from sandbox.client import Json


@dataclass(frozen=True)
class Container:
    spec: Json
    started_at: float
    runs_once: bool = False  # an init container that is no sidecar, which finishes at once
    restarts: int = 0
    id: str = field(default_factory=lambda: f"sandbox://{uuid4().hex}")

    @property
    def up_at(self) -> float:
        return self._first_probe_at("startupProbe")

    @property
    def ready_at(self) -> float:
        return max(self.up_at, self._first_probe_at("readinessProbe"))

    def changed_to(self, spec: Json, now: float) -> "Container":
        if not self.runs_once and self._must_restart_for(spec):
            return Container(spec, now, restarts=self.restarts + 1)
        return Container(spec, self.started_at, self.runs_once, self.restarts, self.id)

    def _must_restart_for(self, spec: Json) -> bool:
        old, new = self.spec.get("resources", {}), spec.get("resources", {})
        return spec["image"] != self.spec["image"] or any(
            old.get(side, {}).get(policy["resourceName"]) != new.get(side, {}).get(policy["resourceName"])
            for policy in spec.get("resizePolicy", [])
            if policy["restartPolicy"] == "RestartContainer"
            for side in ("requests", "limits")
        )

    def _first_probe_at(self, probe: str) -> float:
        return self.started_at + float(self.spec.get(probe, {}).get("initialDelaySeconds", 0))
