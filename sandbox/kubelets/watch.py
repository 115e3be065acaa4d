"""An endless stream of changes to a collection, across broken and expired watches."""

import logging
import time
from collections.abc import Iterator
from dataclasses import dataclass

from sandbox.client import ApiError, Client, Json

RETRY_SECONDS = 0.25

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Change:
    resource: Json
    deleted: bool = False


def changes(client: Client, path: str, **query: str) -> Iterator[Change]:
    """Yield what exists, then each change. A listing after a break also yields the deletions it missed."""
    known: dict[str, Json] = {}
    while True:
        try:
            listing = client.get(path, **query)
            listed = {item["metadata"]["uid"]: item for item in listing["items"]}
            yield from (Change(item, deleted=True) for uid, item in known.items() if uid not in listed)
            # In the order of their last change, which is the nearest to what a watch would have shown.
            yield from map(Change, sorted(listed.values(), key=version))
            known = listed
            for change in _watch(client, path, version(listing), query):
                uid = change.resource["metadata"]["uid"]
                if change.deleted:
                    known.pop(uid, None)
                else:
                    known[uid] = change.resource
                yield change
        except (ApiError, ConnectionError, ValueError) as error:  # ValueError: an event was cut short
            log.warning("listing %s again: %s", path, error)
            time.sleep(RETRY_SECONDS)


def version(resource: Json) -> int:
    return int(resource["metadata"]["resourceVersion"])


def _watch(client: Client, path: str, since: int, query: dict[str, str]) -> Iterator[Change]:
    while True:
        for event in client.watch(path, 300, resourceVersion=since, allowWatchBookmarks="true", **query):
            since = version(event["object"])
            if event["type"] != "BOOKMARK":
                yield Change(event["object"], deleted=event["type"] == "DELETED")
