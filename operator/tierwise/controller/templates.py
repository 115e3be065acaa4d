"""A tier's pod template and its Service, as Tierwise makes them in any cluster."""

from collections.abc import Iterable

from tierwise.api.model import Json
from tierwise.api.pods import PodTemplate
from tierwise.controller.anti_affinity import with_anti_affinity
from tierwise.controller.rule_terms import Term, with_terms
from tierwise.snapshot.tiers import RoleView, TierView

HEADLESS = "None"


def pod_template(tier: TierView, role: RoleView, terms: Iterable[Term] = ()) -> Json:
    spec = role.template["spec"]
    if tier.spec.max_per_node == 1:
        spec = with_anti_affinity(spec, role.own_labels)
    return role.template | {"spec": with_terms(spec, terms)}


def service_spec(role: RoleView) -> Json:
    """A template that declares no ports gets a headless Service, which needs none."""
    ports = _ports(role)
    return {"selector": role.own_labels, **({"ports": ports} if ports else {"clusterIP": HEADLESS})}


def _ports(role: RoleView) -> list[Json]:
    declared = PodTemplate.model_validate(role.template).spec.lasting_containers
    ports: dict[tuple[int, str], str] = {}
    for port in (port for container in declared for port in container.ports):
        name = (
            port.name
            if port.name not in ("", *ports.values())
            else f"{port.protocol.lower()}-{port.container_port}"
        )
        ports.setdefault((port.container_port, port.protocol), name)
    return [
        {"name": name, "port": number, "protocol": protocol} for (number, protocol), name in ports.items()
    ]
