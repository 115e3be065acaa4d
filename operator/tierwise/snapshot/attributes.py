"""A tier's node attributes, as the node affinity that stands for them.

Kubernetes compares only labels, and only whole numbers. So for CPUs, memory and decimals the operator keeps
a label of its own on the nodes. A plan works those out for itself, and so needs none to be written.
"""

import math
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from tierwise.api import names
from tierwise.api.attributes import LabelRange, NodeAttributes, exactly
from tierwise.api.builtin import Node
from tierwise.api.model import Json
from tierwise.api.pods import REQUIRED, Metadata, Requirement
from tierwise.snapshot import marks

_DECIMAL = re.compile(r"[0-9]{1,15}(\.[0-9]+)?")
# The scheduler compares in 64 bits.
_LARGEST = 2**62


@dataclass(frozen=True)
class Bound:
    """The whole numbers that the label `key` may have. `wording` follows a count of the nodes without."""

    key: str
    least: int
    most: int | None
    wording: str

    @cached_property
    def requirements(self) -> tuple[Requirement, ...]:
        """No label's value is negative, so -1 cannot be named."""
        limits = ({"Gt": self.least - 1} if self.least else {}) | (
            {} if self.most is None else {"Lt": self.most + 1}
        )
        compared = tuple(
            Requirement.model_validate({"key": self.key, "operator": operator, "values": [str(limit)]})
            for operator, limit in limits.items()
        )
        return compared or (Requirement(key=self.key, operator="Exists"),)


def bounds_of(attributes: NodeAttributes | None) -> tuple[Bound, ...]:
    if attributes is None:
        return ()
    capacities = (("cpu", names.CPU_LABEL, attributes.cpu), ("memory", names.MEMORY_LABEL, attributes.memory))
    return (
        *(_bound(name, key, given.min, given.max) for name, key, given in capacities if given),
        *map(_label_bound, attributes.labels or ()),
    )


def _label_bound(given: LabelRange) -> Bound:
    if given.decimal or any(each and each % 1 for each in (given.min, given.max)):
        return _bound(given.key, names.thousandths_label(given.key), given.min, given.max, 1000)
    return _bound(f"a whole {given.key}", given.key, given.min, given.max)


def _bound(name: str, key: str, least: float | str | None, most: float | str | None, scale: int = 1) -> Bound:
    limits = (
        f"{side} {each if isinstance(each, str) else format(each, '.15g')}"
        for side, each in (("at least", least), ("at most", most))
        if each is not None
    )
    return Bound(
        key,
        min(math.ceil(exactly(least or 0) * scale), _LARGEST),
        None if most is None else min(math.floor(exactly(most) * scale), _LARGEST),
        f"without {name} of {' and '.join(limits)}",
    )


def kept_keys(bounds: Iterable[Bound]) -> set[str]:
    return {bound.key for bound in bounds if names.is_kept_label(bound.key)}


def kept_labels(node: Node, keys: Collection[str]) -> dict[str, str | None]:
    """What each of these labels of ours should say. None if the node should not have it."""
    capacity = node.status.capacity or node.status.allocatable

    def value(key: str) -> int | None:
        if key == names.CPU_LABEL:
            return capacity["cpu"] // 1000 if "cpu" in capacity else None
        if key == names.MEMORY_LABEL:
            return capacity.get("memory")
        text = node.metadata.labels.get(names.label_behind(key), "")
        return math.floor(Fraction(text) * 1000) if _DECIMAL.fullmatch(text) else None

    return {key: None if (found := value(key)) is None else str(found) for key in keys}


def with_kept_labels(node: Node, keys: Collection[str]) -> Node:
    merged = node.metadata.labels | kept_labels(node, keys)
    labels = {key: value for key, value in merged.items() if value is not None}
    if labels == node.metadata.labels:
        return node
    return node.model_copy(update={"metadata": node.metadata.model_copy(update={"labels": labels})})


def expressions_of(bounds: Iterable[Bound]) -> list[Json]:
    return [
        each.model_dump(mode="json", exclude_defaults=True) for bound in bounds for each in bound.requirements
    ]


def node_terms(template: Json) -> list[Json]:
    found = template["spec"]
    for key in ("affinity", "nodeAffinity", REQUIRED):
        found = found.get(key) or {}
    return found.get("nodeSelectorTerms") or []


def lacking(template: Json, expressions: Iterable[Json]) -> list[Json]:
    """Those that its own affinity does not ask for already."""
    terms = node_terms(template) or [{}]
    return [each for each in expressions if any(each not in _expressions(term) for term in terms)]


def narrowed(template: Json, expressions: list[Json]) -> Json:
    """Terms are ORed, so each gets them all. But an empty term matches no node, and must go on so."""
    if not (added := lacking(template, expressions)):
        return template
    terms = [
        term | {"matchExpressions": _expressions(term) + added} if any(term.values()) else term
        for term in node_terms(template)
    ]
    return _with_terms(template, terms or [{"matchExpressions": added}])


def as_its_owner_wrote(template: Json, deployment: Metadata) -> Json:
    """Without what we have added to an adopted Deployment."""
    if (mark := marks.added_affinity(deployment)) is None:
        return template

    def widened(terms: list[Json]) -> Iterator[Json]:
        for term in terms:
            left = _expressions(term)[::-1]
            for each in mark.expressions:
                if each in left:
                    left.remove(each)
            if (rest := _pruned(term | {"matchExpressions": left[::-1]})) or not any(term.values()):
                yield rest

    return _with_terms(template, list(widened(node_terms(template))))


def _expressions(term: Json) -> list[Json]:
    return term.get("matchExpressions") or []


def _with_terms(template: Json, terms: list[Json]) -> Json:
    spec = template["spec"]
    given = spec.get("affinity") or {}
    required = {REQUIRED: _pruned({"nodeSelectorTerms": terms})}
    affinity = _pruned(given | {"nodeAffinity": _pruned((given.get("nodeAffinity") or {}) | required)})
    rest = {key: value for key, value in spec.items() if key != "affinity"}
    return template | {"spec": rest | _pruned({"affinity": affinity})}


def _pruned(fields: Json) -> Json:
    return {key: value for key, value in fields.items() if value}
