"""The pipeline, run on dictionaries."""

from tierwise.controller.pod_index import PodIndex
from tierwise.decision.engine import Engine
from tierwise.decision.formulation import Experience
from tierwise.decision.pipeline import decide
from tierwise.snapshot.cluster import take_snapshot
from tierwise.snapshot.objects import MODELS, Objects, parse
from tierwise.snapshot.underway import with_transit

_KINDS = {kind.name: kind for kind in MODELS}


def item_of(raw):
    kind = _KINDS[raw["kind"]]
    return parse(
        kind, raw | {"metadata": ({"namespace": "default"} if kind.namespaced else {}) | raw["metadata"]}
    )


def snapshot_of(*objects):
    return take_snapshot(Objects(map(item_of, objects)))


def decision_on(*objects, **options):
    return decide(snapshot_of(*objects), Engine(), **options)


def outcome_of(*objects, **options):
    return decision_on(*objects, **options).outcomes[0]


def active_nodes(*objects, **options):
    outcome = outcome_of(*objects, **options)
    assert outcome.admitted, outcome.refusal
    return sorted(outcome.tiers[0].active)


def index_of(pods):
    index = PodIndex()
    for pod in pods:
        index.replace(None, item_of(pod).model)
    return index


def operators_decision(*objects, silent=()):
    snapshot = with_transit(snapshot_of(*objects), silent)
    return decide(snapshot, Engine(), keep_running=True, experience=Experience(silent=frozenset(silent)))
