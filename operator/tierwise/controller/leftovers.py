"""Deployments and Services that were made for a tier that the service no longer has."""

from tierwise.api import kinds, names
from tierwise.snapshot.objects import Item, Objects
from tierwise.snapshot.services import ServiceView, owns
from tierwise_optimizer.problem import Role


def children(service: ServiceView, objects: Objects, role: Role) -> list[Item]:
    label = names.label_value(service.item.metadata.name)
    return [
        child
        for kind in (kinds.DEPLOYMENT, kinds.SERVICE)
        for child in objects.items(kind, service.item.metadata.namespace)
        if child.metadata.labels.get(names.SERVICE_LABEL) == label
        and names.DEPLOYMENT_LABEL in child.metadata.labels
        and child.metadata.labels.get(names.ROLE_LABEL) == role
        and child.metadata.controller
        and owns(service.item, child)
        and not child.metadata.deletion_timestamp
    ]


def active_leftovers(service: ServiceView, objects: Objects) -> list[Item]:
    """None while the tiers are unknown."""
    wanted = {tier.active.deployment_name for tier in service.tiers}
    made = children(service, objects, Role.ACTIVE) if service.tiers else []
    return [child for child in made if child.metadata.name not in wanted]


def leftover_note(service: ServiceView, objects: Objects) -> str:
    """For the end of a message: they may hold the very room that their successors wait for."""
    kept = [
        each.metadata.name for each in active_leftovers(service, objects) if each.kind is kinds.DEPLOYMENT
    ]
    return "".join(
        f"; Deployment {name} of a former tier stays until the active pods are Ready, or until you delete it"
        for name in sorted(kept)
    )
