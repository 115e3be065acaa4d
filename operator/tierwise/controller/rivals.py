"""Standing back from a Deployment whose replica count somebody else writes."""

from dataclasses import replace

from tierwise.api import kinds
from tierwise.api.builtin import Autoscaler
from tierwise.snapshot.cluster import Snapshot
from tierwise.snapshot.services import ServiceView


def yield_to_autoscalers(snapshot: Snapshot) -> Snapshot:
    """Give a fault to each service that a HorizontalPodAutoscaler also scales, so it is left as it is."""
    scalers = {
        (scaler.metadata.namespace, target.get("name")): scaler.metadata.name
        for scaler in snapshot.objects.valid(kinds.AUTOSCALER, Autoscaler)
        if (target := scaler.spec.scale_target_ref).get("kind") == kinds.DEPLOYMENT.name
    }

    def checked(service: ServiceView) -> ServiceView:
        faults = tuple(
            service.item.fault(
                f"spec.tiers[{index}]",
                f"HorizontalPodAutoscaler {scaler} also scales Deployment {tier.active.deployment_name}; "
                "delete it to let Tierwise size this service",
                "ReplicasContested",
            )
            for index, tier in enumerate(service.tiers)
            if (scaler := scalers.get((tier.active.namespace, tier.active.deployment_name)))
        )
        return replace(service, faults=service.faults + faults)

    return replace(snapshot, services=tuple(map(checked, snapshot.services)))
