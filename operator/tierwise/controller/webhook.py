"""What the mutating webhook does to a new pod. It never refuses one."""

from tierwise.api import names
from tierwise.api.model import Json
from tierwise.api.pods import Pod
from tierwise.controller.anti_affinity import with_anti_affinity
from tierwise.controller.assignments import Assignments
from tierwise.controller.pod_marks import adoption_marks
from tierwise.controller.rule_terms import with_terms


def mutation(raw: Json, assignments: Assignments, *, gating: bool) -> Json:
    """A merge patch. `gating` says that somebody is there to lift a gate."""
    pod = Pod.model_validate(raw)
    assignment = assignments.of(pod)
    if assignment is None:
        return {}
    patch: Json = {"metadata": adoption_marks(assignment.own_labels)} if assignment.adopted else {}
    # The API server refuses a gate on a pod that names its node, whatever our failure policy.
    if assignment.nodes is None or pod.spec.node_name:
        return patch
    ruled = raw["spec"]
    if assignment.adopted and not assignment.may_crowd:
        ruled = with_anti_affinity(ruled, assignment.own_labels) if assignment.disjoint else ruled
        ruled = with_terms(ruled, assignment.terms)
    spec = {field: value for field, value in ruled.items() if value != raw["spec"].get(field)}
    gates = raw["spec"].get("schedulingGates") or []
    if gating and {"name": names.GATE} not in gates:
        spec["schedulingGates"] = [*gates, {"name": names.GATE}]
    return patch | ({"spec": spec} if spec else {})
