"""Label selectors, node selectors and tolerations, as kube-scheduler evaluates them."""

from collections.abc import Iterable, Mapping

from tierwise.api.builtin import Node, Taint
from tierwise.api.names import HOSTNAME_LABEL
from tierwise.api.pods import LabelSelector, NodeSelector, NodeSelectorTerm, PodSpec, Requirement, Toleration

Labels = Mapping[str, str]


def node_labels(node: Node) -> Labels:
    labels = node.metadata.labels
    return labels if HOSTNAME_LABEL in labels else {HOSTNAME_LABEL: node.metadata.name, **labels}


def has_labels(labels: Labels, wanted: Labels) -> bool:
    return wanted.items() <= labels.items()


def selects(selector: LabelSelector | None, labels: Labels) -> bool:
    """No selector selects nothing, and an empty one everything."""
    return (
        selector is not None
        and has_labels(labels, selector.match_labels)
        and all(_holds(requirement, labels) for requirement in selector.match_expressions)
    )


def selects_node(selector: NodeSelector | None, node: Node) -> bool:
    return selector is None or any(_term_holds(term, node) for term in selector.node_selector_terms)


def wants_node(spec: PodSpec, node: Node) -> bool:
    return has_labels(node_labels(node), spec.node_selector) and selects_node(
        spec.affinity.node_affinity.required, node
    )


def untolerated(tolerations: Iterable[Toleration], node: Node) -> Taint | None:
    for taint in node.spec.taints:
        if taint.effect != "PreferNoSchedule" and not any(tolerates(each, taint) for each in tolerations):
            return taint
    return None


def exclusion(spec: PodSpec, node: Node) -> str | None:
    """Why no new pod with this spec may go on the node, in words that follow a count of nodes."""
    ready = node.status.condition("Ready")
    if node.spec.unschedulable or node.metadata.deletion_timestamp:
        return "cordoned"
    if ready and ready.status != "True":
        return "not Ready"
    if taint := untolerated(spec.tolerations, node):
        return f"with the taint {taint.key}"
    if not wants_node(spec, node) or spec.node_name not in ("", node.metadata.name):
        return "outside its node selector or affinity"
    return None


def meets(node: Node, requirements: Iterable[Requirement]) -> bool:
    return all(_holds(requirement, node_labels(node)) for requirement in requirements)


def _term_holds(term: NodeSelectorTerm, node: Node) -> bool:
    fields = {"metadata.name": node.metadata.name}
    return (
        bool(term.match_expressions or term.match_fields)
        and meets(node, term.match_expressions)
        and all(_holds(requirement, fields) for requirement in term.match_fields)
    )


def _holds(requirement: Requirement, labels: Labels) -> bool:
    value = labels.get(requirement.key)
    match requirement.operator:
        case "In":
            return value in requirement.values
        case "NotIn":
            return value not in requirement.values
        case "Exists":
            return value is not None
        case "DoesNotExist":
            return value is None
    return len(requirement.values) == 1 and _compares(
        value or "", requirement.operator, requirement.values[0]
    )


def tolerates(toleration: Toleration, taint: Taint) -> bool:
    if toleration.effect not in ("", taint.effect) or toleration.key not in ("", taint.key):
        return False
    if toleration.operator in ("Gt", "Lt"):
        return _compares(taint.value, toleration.operator, toleration.value)
    return toleration.operator == "Exists" or toleration.value == taint.value


def _compares(left: str, operator: str, right: str) -> bool:
    try:
        return int(left) > int(right) if operator == "Gt" else int(left) < int(right)
    except ValueError:
        return False
