"""Reading and writing the status conditions of pods and nodes."""

from datetime import UTC, datetime

from sandbox.client import Json


def find_condition(resource: Json, kind: str) -> Json | None:
    return next((c for c in resource.get("status", {}).get("conditions", []) if c["type"] == kind), None)


def holds(resource: Json, kind: str) -> bool:
    condition = find_condition(resource, kind)
    return condition is not None and condition["status"] == "True"


def next_condition(resource: Json, kind: str, value: bool, now: float, **details: object) -> Json:
    """The condition to write, which keeps its transition time unless its value changes."""
    old = find_condition(resource, kind) or {}
    since = old.get("lastTransitionTime") if old.get("status") == str(value) else None
    return {"type": kind, "status": str(value), "lastTransitionTime": since or timestamp(now), **details}


def timestamp(seconds: float, precision: str = "seconds") -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec=precision).replace("+00:00", "Z")
