"""The writer of all status but the meter's. It writes only what has changed, and says so in events."""

from tierwise.api.model import Json
from tierwise.api.status import Status, timestamp
from tierwise.controller import meter, writes
from tierwise.controller.events import events_for
from tierwise.controller.writes import Write
from tierwise.snapshot.objects import Item


def status_writes(decided: Item, live: Item, status: Status) -> list[Write]:
    """`decided` is the object as the decision saw it, and `live` as it is now."""
    before = _without_measurement(live.raw.get("status") or {})
    generation: Json = {"observedGeneration": decided.metadata.generation}
    after = status.model_dump(by_alias=True, exclude_none=True) | generation
    since = {
        (each["type"], each["status"]): each.get("lastTransitionTime")
        for each in before.get("conditions", ())
    }
    for condition in after["conditions"]:
        condition |= generation | {
            "lastTransitionTime": since.get((condition["type"], condition["status"])) or timestamp()
        }
    if after == before:
        return []
    metadata = {
        key: live.raw["metadata"][key] for key in ("namespace", "name", "uid") if key in live.raw["metadata"]
    }
    return [
        writes.apply(live.kind, {"metadata": metadata, "status": after}, "status"),
        *events_for(live, before, after),
    ]


def _without_measurement(status: Json) -> Json:
    conditions = [each for each in status.get("conditions", ()) if each["type"] != meter.CONDITION]
    return {key: value for key, value in status.items() if key != "demand"} | {"conditions": conditions}
