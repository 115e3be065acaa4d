"""The Services that lead to a tier's pods."""

from collections import defaultdict

from tierwise.api import kinds
from tierwise.api.builtin import Service
from tierwise.snapshot.matching import has_labels
from tierwise.snapshot.objects import Item, Objects
from tierwise.snapshot.tiers import RoleView


class Entrances:
    """Each Service is filed under one of its selector's labels, so that no tier has to walk them all."""

    def __init__(self, objects: Objects) -> None:
        self._objects = objects
        self._shelves: dict[str, dict[tuple[str, str], list[Item]]] = {}

    def to(self, role: RoleView) -> list[Item]:
        shelves = self._shelves_of(role.namespace)
        candidates = (item for label in role.labels.items() for item in shelves.get(label, ()))
        found = (item for item in candidates if has_labels(role.labels, item.parsed(Service).spec.selector))
        return sorted(found, key=lambda item: item.key)

    def _shelves_of(self, namespace: str) -> dict[tuple[str, str], list[Item]]:
        if namespace not in self._shelves:
            shelves = self._shelves[namespace] = defaultdict(list)
            for item in self._objects.items(kinds.SERVICE, namespace):
                selector = item.parsed(Service).spec.selector if item.model else {}
                if selector and item.raw["spec"].get("type") != "ExternalName":
                    shelves[min(selector.items(), key=lambda label: len(shelves[label]))].append(item)
        return self._shelves[namespace]
