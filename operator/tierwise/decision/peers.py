"""The peers as the solver sees them, and what each tier may do there."""

from collections import Counter

from tierwise.api import kinds
from tierwise.api.peer import FederationPeer
from tierwise.decision.peer_room import PeerRoom
from tierwise.decision.reclaiming import pods_on_peers
from tierwise.snapshot.cluster import Snapshot
from tierwise.snapshot.references import references
from tierwise.snapshot.requests import PODS
from tierwise.snapshot.services import ServiceView
from tierwise.snapshot.tiers import TierView
from tierwise_optimizer.problem import Group, InstanceType, Outpost, Peer

_DEFAULTS = Outpost()


class Peers:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._views = snapshot, snapshot.peer_views
        self._ties: dict[Group, str | None] = {}
        self._rooms = {
            peer.metadata.name: PeerRoom(view.nodes, self._candidates(peer), self._reclaimable(peer))
            for peer in snapshot.peers
            if (view := self._views.get(peer.metadata.name)) and view.is_connected and view.nodes is not None
        }
        self.peers = tuple(map(self._peer, snapshot.peers))

    def outposts(self, service: ServiceView, tier: TierView) -> dict[str, Outpost]:
        found = {peer.metadata.name: self._outpost(peer, service, tier) for peer in self._snapshot.peers}
        return {name: outpost for name, outpost in found.items() if outpost != _DEFAULTS}

    def exclusions(self, service: ServiceView, tier: TierView) -> dict[str, str]:
        """By peer, why it takes no further replica of the tier, whatever its room."""
        found = {}
        for peer in self._snapshot.peers if tier.may_burst else ():
            room = self._rooms.get(peer.metadata.name)
            cause = self._dismissal(peer, service, tier) or self._bar(peer, tier)
            if cause := cause or (room.exclusion(tier) if room else None):
                found[peer.metadata.name] = cause
        return found

    def _peer(self, peer: FederationPeer) -> Peer:
        name, limit = peer.metadata.name, peer.spec.limit
        types = tuple(InstanceType(kind.capacity, kind.hourly_cost) for kind in peer.spec.instance_types)
        # The problem has a faulty service's replicas, but not their sizes.
        unseen: Counter[str] = Counter()
        for service in self._snapshot.services if limit else ():
            for tier in service.tiers if service.faults else ():
                running = tier.active.abroad.with_held(name).running
                unseen.update(
                    {key: running * each for key, each in tier.active.demand.items() if key != PODS}
                )
        left = {resource: max(0, amount - unseen[resource]) for resource, amount in limit.items()}
        return Peer(name, types, left, self._rooms[name].free if name in self._rooms else None)

    def _candidates(self, peer: FederationPeer) -> list[TierView]:
        return [
            tier
            for service in self._snapshot.services
            for tier in service.tiers
            if tier.may_burst and not (self._dismissal(peer, service, tier) or self._bar(peer, tier))
        ]

    def _reclaimable(self, peer: FederationPeer) -> set[str]:
        return {
            node
            for service in self._snapshot.services
            if service.spec and service.spec.value and service.spec.value.displaceable
            for name, node, _ in pods_on_peers(service)
            if name == peer.metadata.name
        }

    def _outpost(self, peer: FederationPeer, service: ServiceView, tier: TierView) -> Outpost:
        """Replicas that have to leave do not count as running, so that the plan finds them another place."""
        name, detour = peer.metadata.name, tier.spec.visits * (peer.spec.round_trip_time or 0.0)
        if not tier.may_burst:
            return Outpost(detour=detour)
        if self._dismissal(peer, service, tier):
            return Outpost(0, {}, detour)
        if name not in tier.active.abroad.connected:
            return Outpost(detour=detour)
        there, room = tier.active.abroad.with_held(name), self._rooms.get(name)
        if self._bar(peer, tier):
            return Outpost(there.running, {}, detour)
        return Outpost(there.running, room.slots(tier, there.nodes) if room else None, detour)

    def _dismissal(self, peer: FederationPeer, service: ServiceView, tier: TierView) -> str | None:
        """Why the tier may have no replica there at all."""
        view = self._views.get(peer.metadata.name)
        if peer.metadata.deletion_timestamp:
            return "it is being deleted"
        if not peer.spec.is_open_to(tier.active.namespace):
            return f"its spec.namespaces does not list {tier.active.namespace}"
        if view is None or not view.is_connected:
            return None
        if view.is_lost and view.trouble:
            return f"it has been unavailable for longer than its grace period ({view.trouble.reason})"
        if tier.active.group not in self._ties:
            self._ties[tier.active.group] = _tie(service, tier)
        return self._ties[tier.active.group]

    def _bar(self, peer: FederationPeer, tier: TierView) -> str | None:
        """Why it may have no more than it has."""
        view = self._views.get(peer.metadata.name)
        if view is None or not view.is_connected:
            return None
        if view.trouble:
            return f"it is unavailable ({view.trouble.reason})"
        return (
            "it has yet to answer"
            if view.is_new
            else tier.active.abroad.with_held(peer.metadata.name).obstacle
        )


def _tie(service: ServiceView, tier: TierView) -> str | None:
    """What keeps the tier's pods from starting in any other cluster."""
    if tier.active.spec.node_name:
        return "the tier's template names a node of this cluster"
    if service.spec and service.spec.copy_secrets:
        return None
    used = sorted(each.name for each in references(tier.active.template["spec"]) if each.kind is kinds.SECRET)
    return f"the tier uses Secret {', '.join(used)}, and spec.copySecrets is not set" if used else None
