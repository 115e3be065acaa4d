"""What stands for each of a service's sites in a route.

A ServiceImport has no weight for each cluster, so every peer exports the entry tier under a name of its own.
"""

from collections.abc import Iterable

from tierwise.api import names
from tierwise.api.clients import Routing
from tierwise.api.model import Json
from tierwise.snapshot.entrances import Entrances
from tierwise.snapshot.services import ServiceView
from tierwise.snapshot.tiers import TierView


def routing_of(service: ServiceView) -> Routing:
    return (service.spec and service.spec.routing) or Routing()


def entry_tier(service: ServiceView) -> TierView:
    return next(tier for tier in service.tiers if routing_of(service).tier in (None, tier.spec.name))


def site_services(
    service: ServiceView, tier: TierView, peer: str, others: tuple[Json, ...]
) -> tuple[Json, ...]:
    """For a peer: a copy of the Service by which requests enter. `others` are the tier's usual ones there."""
    if not (service.spec and service.spec.clients and others) or tier is not entry_tier(service):
        return ()
    if peer in (routing_of(service).backends or ()):
        return ()
    own = (
        each
        for each in others
        if not tier.active.adopted and each["metadata"]["name"] == tier.active.deployment_name
    )
    return (next(own, others[0]) | {"metadata": {"name": names.site_name(service.item.metadata.name, peer)}},)


class Backends:
    """`sites` are all that may have had traffic, beside those that the clients name."""

    def __init__(self, service: ServiceView, sites: Iterable[str], entrances: Entrances) -> None:
        assert service.spec is not None
        self._namespace, name = service.item.key
        self._prefix, self._given = names.site_prefix(name), routing_of(service).backends or {}
        role = entry_tier(service).active
        local = (
            [each.metadata.name for each in entrances.to(role)] if role.adopted else [role.deployment_name]
        )
        named = {site for client in service.spec.clients or () for site in client.round_trip_times}
        self.names = (
            {site: names.site_name(name, site) for site in {*sites, *named} - {names.LOCAL}}
            | ({names.LOCAL: local[0]} if local else {})
            | self._given
        )
        self._sites = {backend: site for site, backend in self.names.items()}

    def site_of(self, reference: Json) -> str | None:
        """None for somebody else's backend, and empty for that of a site that is no more."""
        if reference.get("namespace", self._namespace) != self._namespace:
            return None
        name = str(reference.get("name", ""))
        site = self._sites.get(name, "" if name.startswith(self._prefix) else None)
        # The import of the same name leads to every cluster.
        is_shared = (
            site == names.LOCAL and site not in self._given and reference.get("kind") == "ServiceImport"
        )
        return None if is_shared else site

    def imported_site(self, reference: Json) -> str | None:
        """The peer, if this backend reaches it by the export that we make there."""
        site = self.site_of(reference)
        return site if reference.get("kind") == "ServiceImport" and site not in self._given else None
