"""What the operator last reported of a service."""

from tierwise.api.model import Json
from tierwise.snapshot.objects import Item


def reported_condition(service: Item, kind: str) -> Json:
    """Empty if there is none. A file's status can hold anything."""
    status = service.raw.get("status")
    conditions = status.get("conditions") if isinstance(status, dict) else None
    listed = conditions if isinstance(conditions, list) else ()
    return next((each for each in listed if isinstance(each, dict) and each.get("type") == kind), {})
