"""What one decision leaves for the next about a service with clients."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from tierwise.decision.division import Division
from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sites import Problem, Site


@dataclass(frozen=True)
class Limit:
    """The replicas of each tier that a site has room for, all at once. The `next` patterns had none.

    Tiers share the room, so it would hold any one of the `others` instead.
    """

    most: tuple[int, ...]
    next: tuple[Pattern, ...]
    has_passive: bool = True
    others: tuple[tuple[int, ...], ...] = ()

    def alternatives(self, site: Site) -> list[Site]:
        return [replace(self, most=most).on(site) for most in self.others]

    def on(self, site: Site) -> Site:
        known = site.most_by_tier or (None,) * len(self.most)
        return replace(
            site,
            most_by_tier=tuple(a if b is None else min(a, b) for a, b in zip(self.most, known, strict=True)),
            passive_prices=site.passive_prices if self.has_passive else None,
            closed=site.closed or 0 in self.most,
        )


@dataclass(frozen=True)
class Siting:
    """`limits` were found for the problem `offered`.

    `placed` is the last division that had room, and was made for that `generation` of the spec.
    """

    uid: str
    generation: int | None = None
    offered: Problem | None = None
    limits: Mapping[str, Limit] = field(default_factory=dict)
    placed: Division | None = None
