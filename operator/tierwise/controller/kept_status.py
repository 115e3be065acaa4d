"""The tiers in the status of a service whose spec does not resolve, but whose Deployments still run."""

from tierwise.api import names
from tierwise.api.pods import Pod
from tierwise.api.status import TierStatus
from tierwise.snapshot import pod_state
from tierwise.snapshot.membership import Membership
from tierwise.snapshot.objects import Item, Objects


def kept_tiers(service: Item, objects: Objects) -> list[TierStatus]:
    """Those that were last reported, with their pods as they are now."""
    reported = (service.raw.get("status") or {}).get("tiers")
    if not reported:
        return []
    pods, (namespace, name) = Membership(objects), service.key
    tiers = []
    for tier in reported:
        active = pods.of_deployment(namespace, tier["deployment"])
        passive = pods.of_deployment(namespace, names.passive_name(name, tier["name"]))
        tiers.append(
            TierStatus(
                name=tier["name"],
                deployment=tier["deployment"],
                service=tier.get("service"),
                active=_nodes(active),
                passive=_nodes(passive),
                ready_active=sum(map(pod_state.is_ready, active)),
                ready_passive=sum(map(pod_state.is_ready, passive)),
            )
        )
    return tiers


def _nodes(pods: tuple[Pod, ...]) -> list[str]:
    return sorted(node for pod in pods if pod_state.is_alive(pod) and (node := pod_state.node_of(pod)))
