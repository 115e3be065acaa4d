"""HorizontalPodAutoscalers that scale a service's Deployments."""

from collections.abc import Iterator

from tierwise.api import kinds
from tierwise.api.builtin import Autoscaler
from tierwise.api.faults import Fault
from tierwise.snapshot.objects import Objects
from tierwise.snapshot.services import ServiceView

REPLICAS_CONTESTED = "ReplicasContested"


def autoscaler_faults(service: ServiceView, objects: Objects) -> Iterator[Fault]:
    scalers = {
        target.get("name"): scaler.metadata.name
        for scaler in objects.valid(kinds.AUTOSCALER, Autoscaler, service.item.metadata.namespace)
        if (target := scaler.spec.scale_target_ref).get("kind") == kinds.DEPLOYMENT.name
    }
    for index, tier in enumerate(service.tiers):
        if scaler := scalers.get(tier.active.deployment_name):
            yield service.item.fault(
                f"spec.tiers[{index}]",
                f"HorizontalPodAutoscaler {scaler} also scales Deployment {tier.active.deployment_name}; "
                "delete it to let Tierwise size this service",
                REPLICAS_CONTESTED,
            )
