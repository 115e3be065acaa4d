"""The peers as the solver sees them, and what each tier may do there."""

from tierwise.api.peer import FederationPeer
from tierwise.snapshot.cluster import Snapshot
from tierwise.snapshot.services import ServiceView
from tierwise.snapshot.tiers import TierView
from tierwise_optimizer.problem import InstanceType, Outpost, Peer


class Peers:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self.peers = tuple(map(_peer, snapshot.peers))

    def outposts(self, service: ServiceView, tier: TierView) -> dict[str, Outpost]:
        return {
            peer.metadata.name: Outpost(detour=tier.spec.visits * peer.spec.round_trip_time)
            for peer in self._snapshot.peers
            if peer.spec.round_trip_time
        }

    def exclusions(self, service: ServiceView, tier: TierView) -> dict[str, str]:
        """By peer, why it takes no further replica of the tier, whatever its room."""
        return {}


def _peer(peer: FederationPeer) -> Peer:
    types = tuple(InstanceType(kind.capacity, kind.hourly_cost) for kind in peer.spec.instance_types)
    return Peer(peer.metadata.name, types, peer.spec.limit)
