"""Making cached pods and nodes small. They are most of a cluster's bytes."""

from dataclasses import replace
from typing import TypeVar
from weakref import WeakValueDictionary

from tierwise.api import kinds
from tierwise.api.model import Model
from tierwise.api.pods import Pod
from tierwise.snapshot.objects import Item

M = TypeVar("M", bound=Model)
_IDENTITY = ("namespace", "name", "uid", "resourceVersion")
_parts: WeakValueDictionary[tuple[type, str], Model] = WeakValueDictionary()


def slimmed(item: Item) -> Item:
    """Only an unbound pod is read again as it came."""
    is_bound_pod = isinstance(item.model, Pod) and bool(item.model.spec.node_name)
    if not is_bound_pod and item.kind is not kinds.NODE:
        return item
    raw = {"metadata": {key: text for key, text in item.raw["metadata"].items() if key in _IDENTITY}}
    return replace(item, raw=raw, model=_sharing(item.parsed(Pod)) if is_bound_pod else item.model)


def _sharing(pod: Pod) -> Pod:
    """Pods of one template, or on one node, are alike in most parts."""
    spec, affinity = pod.spec, pod.spec.affinity
    parts = {
        field: tuple(map(_shared, getattr(spec, field)))
        for field in ("containers", "init_containers", "tolerations", "volumes")
    }
    rules = {field: _shared(getattr(affinity, field)) for field in ("node_affinity", "pod_anti_affinity")}
    spec = spec.model_copy(update=parts | {"affinity": affinity.model_copy(update=rules)})
    return pod.model_copy(update={"spec": spec, "status": _shared(pod.status)})


def _shared(part: M) -> M:
    known = _parts.setdefault((type(part), part.model_dump_json(warnings=False)), part)
    assert isinstance(known, type(part))
    return known
