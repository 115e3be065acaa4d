"""Telling whether a live object is still what was applied."""

import hashlib
import json

from tierwise.api.model import Json
from tierwise.api.units import parse_quantity


def digest(manifest: Json) -> str:
    return hashlib.sha256(json.dumps(manifest, sort_keys=True).encode()).hexdigest()[:16]


def spec_version(raw: Json) -> tuple[str, object]:
    metadata = raw["metadata"]
    return metadata["uid"], metadata.get("generation") or metadata["resourceVersion"]


def holds(live: object, wanted: object) -> bool:
    """The API server adds defaults, respells quantities and drops what is empty."""
    if isinstance(wanted, dict):
        given = {} if live is None else live
        return isinstance(given, dict) and all(holds(given.get(key), each) for key, each in wanted.items())
    if isinstance(wanted, list):
        listed = [] if live is None else live
        return isinstance(listed, list) and len(listed) == len(wanted) and all(map(holds, listed, wanted))
    return live == wanted or _is_same_quantity(live, wanted)


def _is_same_quantity(live: object, wanted: object) -> bool:
    try:
        return parse_quantity(live) == parse_quantity(wanted)
    except ValueError:
        return False
