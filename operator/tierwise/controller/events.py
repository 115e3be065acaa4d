"""Events. Most are derived from a change of status, so they repeat neither with time nor with a restart."""

from collections.abc import Iterator

from tierwise.api import kinds, names
from tierwise.api.model import Json
from tierwise.api.status import timestamp
from tierwise.controller import writes
from tierwise.controller.readiness import PROGRESSING
from tierwise.controller.transit_conditions import FAILED_OVER
from tierwise.controller.writes import Write
from tierwise.decision.engine import SIZING
from tierwise.snapshot.objects import Item

_LONGEST_MESSAGE = 1024
_PASSING = (PROGRESSING, SIZING)


def event(subject: Item, reason: str, message: str, *, warning: bool = False) -> Write:
    metadata, now = subject.metadata, timestamp()
    return writes.create(
        kinds.EVENT,
        {
            "metadata": {"namespace": metadata.namespace or "default", "generateName": f"{names.MANAGER}-"},
            "involvedObject": {
                "apiVersion": subject.kind.api_version,
                "kind": subject.kind.name,
                "namespace": metadata.namespace,
                "name": metadata.name,
                "uid": metadata.uid,
            },
            "type": "Warning" if warning else "Normal",
            "reason": reason,
            "message": message[:_LONGEST_MESSAGE],
            "source": {"component": names.MANAGER},
            "firstTimestamp": now,
            "lastTimestamp": now,
            "count": 1,
        },
    )


def events_for(subject: Item, before: Json, after: Json) -> Iterator[Write]:
    """One for each condition that says something new, apart from work that is under way."""
    told = {(each["reason"], each["message"]) for each in before.get("conditions", ())}
    for condition in after["conditions"]:
        news = (condition["reason"], condition["message"])
        # Failover tells of each promotion itself, because a status may miss a short one.
        if condition["type"] == FAILED_OVER:
            continue
        if news not in told and condition["reason"] not in _PASSING and condition["status"] != "Unknown":
            told.add(news)
            yield event(subject, *news, warning=condition["status"] == "False")
