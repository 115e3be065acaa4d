"""The pod anti-affinity that keeps a tier's replicas on different nodes, with or without the operator."""

from collections.abc import Mapping

from tierwise.api import names
from tierwise.api.model import Json
from tierwise.api.pods import REQUIRED, PodSpec
from tierwise_optimizer.problem import Role


def repelling_terms(own_labels: Mapping[str, str]) -> list[Json]:
    """Within a role only pods of one revision repel each other, or a tier that is on every node could never
    roll out.
    """
    terms: list[Json] = []
    for role in Role:
        selector = {"matchLabels": {**own_labels, names.ROLE_LABEL: str(role)}}
        term: Json = {"topologyKey": names.HOSTNAME_LABEL, "labelSelector": selector}
        terms.append(
            term
            | ({"matchLabelKeys": [names.REVISION_LABEL]} if own_labels[names.ROLE_LABEL] == role else {})
        )
    return terms


def with_anti_affinity(pod_spec: Json, own_labels: Mapping[str, str]) -> Json:
    affinity = pod_spec.get("affinity") or {}
    repulsion = affinity.get("podAntiAffinity") or {}
    given = repulsion.get(REQUIRED) or []
    required = given + [term for term in repelling_terms(own_labels) if term not in given]
    return pod_spec | {"affinity": affinity | {"podAntiAffinity": repulsion | {REQUIRED: required}}}


def has_anti_affinity(spec: PodSpec, own_labels: Mapping[str, str]) -> bool:
    return any(
        term.label_selector and term.label_selector.match_labels == own_labels
        for term in spec.affinity.pod_anti_affinity.required
    )
