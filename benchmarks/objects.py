"""Dictionaries through the product's own pipeline."""

from collections.abc import Iterable

from tierwise.api.model import Json
from tierwise.decision.formulation import Experience, Formulation
from tierwise.decision.sizing import sizing_request
from tierwise.snapshot.cluster import Snapshot, take_snapshot
from tierwise.snapshot.objects import MODELS, Item, Objects, parse
from tierwise_optimizer.problem import Problem

_KINDS = {kind.name: kind for kind in MODELS}


def parsed(objects: Iterable[Json]) -> list[Item]:
    return [parse(_KINDS[raw["kind"]], raw) for raw in objects]


def snapshot_of(objects: Iterable[Json]) -> Snapshot:
    return take_snapshot(Objects(parsed(objects)))


def problem_of(snapshot: Snapshot) -> Problem:
    patterns = {service.name: sizing_request(service).given or () for service in snapshot.services}
    return Formulation(snapshot, patterns, Experience(), keep_running=False).problem
