"""The Deployments and Services that an admitted service should have, and the writes that get there."""

from collections.abc import Iterator

from tierwise.api import kinds, names
from tierwise.api.builtin import Service
from tierwise.api.model import Json
from tierwise.api.pods import PodTemplate
from tierwise.controller import writes
from tierwise.controller.anti_affinity import with_anti_affinity
from tierwise.controller.writes import Write
from tierwise.decision.outcome import Outcome
from tierwise.snapshot.objects import Item, Objects
from tierwise.snapshot.services import owns
from tierwise.snapshot.tiers import RoleView, TierView

_HEADLESS = "None"


def workload_writes(outcome: Outcome, objects: Objects) -> Iterator[Write]:
    """What is no longer wanted goes last, so that an earlier failure leaves it running."""
    owner = outcome.service.item
    wanted = set()
    for tier, plan in outcome.placed_tiers():
        for role in tier.roles:
            replicas = len(plan.nodes(role.group.role))
            if role.adopted:
                yield from _scale(role, replicas)
            elif replicas or role is tier.active:
                wanted.add((kinds.DEPLOYMENT, role.deployment_name))
                yield writes.apply(kinds.DEPLOYMENT, _deployment(owner, tier, role, replicas))
        if not tier.active.adopted:
            wanted.add((kinds.SERVICE, tier.active.deployment_name))
            yield from _service_writes(owner, tier.active, objects)
    for kind in (kinds.DEPLOYMENT, kinds.SERVICE):
        for child in objects.items(kind, owner.metadata.namespace):
            ours = (
                names.DEPLOYMENT_LABEL in child.metadata.labels
                and child.metadata.controller
                and owns(owner, child)
            )
            if ours and (kind, child.metadata.name) not in wanted and not child.metadata.deletion_timestamp:
                yield writes.delete(kind, child.metadata)


def _scale(role: RoleView, replicas: int) -> Iterator[Write]:
    # Not by server-side apply: whoever owns `replicas` that way resets it to 1 on letting go.
    if role.deployment and role.wanted_replicas != replicas:
        body = {"metadata": {"uid": role.deployment.metadata.uid}, "spec": {"replicas": replicas}}
        yield writes.patch(f"scale to {replicas}", kinds.DEPLOYMENT, role.deployment.metadata, body, "scale")


def _metadata(owner: Item, role: RoleView) -> Json:
    """None of the owner's labels: a GitOps tool would claim a child that had its tracking label."""
    reference = {
        "apiVersion": owner.kind.api_version,
        "kind": owner.kind.name,
        "name": owner.metadata.name,
        "uid": owner.metadata.uid,
        "controller": True,
        "blockOwnerDeletion": True,
    }
    return {
        "namespace": role.namespace,
        "name": role.deployment_name,
        "labels": role.own_labels | {names.DEPLOYMENT_LABEL: role.deployment_name, **names.MANAGED_BY},
        "ownerReferences": [reference],
    }


def _deployment(owner: Item, tier: TierView, role: RoleView, replicas: int) -> Json:
    spec = role.template["spec"]
    if tier.spec.max_per_node == 1:
        spec = with_anti_affinity(spec, role.own_labels)
    return {
        "metadata": _metadata(owner, role),
        "spec": {
            "replicas": replicas,
            "selector": {"matchLabels": {names.DEPLOYMENT_LABEL: role.deployment_name}},
            "template": role.template | {"spec": spec},
        },
    }


def _service_writes(owner: Item, role: RoleView, objects: Objects) -> Iterator[Write]:
    """A template that declares no ports gets a headless Service, which needs none."""
    ports = _ports(role)
    live = objects.find(kinds.SERVICE, Service, role.namespace, role.deployment_name)
    if live and (live.spec.cluster_ip == _HEADLESS) == bool(ports):
        yield writes.delete(kinds.SERVICE, live.metadata)  # a Service cannot change between the two
    spec = {"selector": role.own_labels, **({"ports": ports} if ports else {"clusterIP": _HEADLESS})}
    yield writes.apply(kinds.SERVICE, {"metadata": _metadata(owner, role), "spec": spec})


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
