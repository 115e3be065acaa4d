"""What one peer should run."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tierwise.api import names
from tierwise.api.model import Json


@dataclass(frozen=True)
class TierOrder:
    """`replicas` is None to leave the count as it is.

    The manifests are applied only while it `is_planned` there. Otherwise they serve to find out whether an
    obstacle has gone. If it `may_dip`, a rollout that has no room may stop an old pod first.
    """

    replicas: int | None
    is_planned: bool
    deployment: Json
    services: tuple[Json, ...]
    may_dip: bool = False

    @property
    def revision(self) -> str:
        return template_of(self.deployment)


@dataclass(frozen=True)
class ServiceOrder:
    """Tiers that are left out go, unless it `keeps_others`. Nothing is written for one that `is_frozen`."""

    tiers: Mapping[str, TierOrder] = field(default_factory=dict)
    keeps_others: bool = False
    is_frozen: bool = False
    copies_secrets: bool = False


NamespaceOrders = Mapping[str, ServiceOrder]
"""By the service's label. Whatever a service that is left out has on the peer goes."""


@dataclass(frozen=True)
class Orders:
    """They hold only in the `epoch` of the view from which they were decided."""

    epoch: int
    namespaces: Mapping[str, NamespaceOrders]


def template_of(deployment: Json) -> str:
    return str(deployment["metadata"].get("annotations", {}).get(names.TEMPLATE_ANNOTATION, ""))
