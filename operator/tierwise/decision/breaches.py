"""Running replicas that break one of their service's rules, as they may when the rule is new."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tierwise.api.rules import Rule
from tierwise.decision.service_rules import ServiceRules, roles_under, rules_of
from tierwise.snapshot.services import ServiceView
from tierwise_optimizer.plan import TierPlan
from tierwise_optimizer.problem import Domains, Role


class Replica(NamedTuple):
    """`place` is a node, or with `on_peer` a peer."""

    tier: str
    role: Role
    place: str
    on_peer: bool = False


@dataclass(frozen=True)
class Breach:
    """The rule holds of the other replicas, or will once these have gone elsewhere."""

    rule: Rule
    replicas: tuple[Replica, ...]


_ByDomain = dict[tuple[bool, str], list[Replica]]


def replicas_in(tiers: Sequence[TierPlan]) -> Iterator[Replica]:
    for tier in tiers:
        yield from (Replica(tier.name, role, node) for role in Role for node in sorted(tier.nodes(role)))
        for peer, count in sorted(tier.burst.items()):
            yield from [Replica(tier.name, Role.ACTIVE, peer, on_peer=True)] * count


def breaches(
    service: ServiceView, rules: ServiceRules, planned: Sequence[TierPlan], running: Sequence[TierPlan]
) -> Iterator[Breach]:
    """Of the replicas that run and are planned to stay."""
    for rule in rules_of(service):
        bound = [
            each
            for each in replicas_in(planned)
            if each.tier in rule.tiers and each.role in roles_under(rule)
        ]
        astray = Counter(_astray(rule, rules.domains(rule), bound)) & Counter(replicas_in(running))
        if astray:
            yield Breach(rule, tuple(sorted(astray.elements())))


def _astray(rule: Rule, domains: Domains, replicas: list[Replica]) -> Iterator[Replica]:
    by_domain: _ByDomain = defaultdict(list)
    for replica in replicas:
        if replica.on_peer or replica.place in domains:
            by_domain[replica.on_peer, replica.place if replica.on_peer else domains[replica.place]].append(
                replica
            )
        else:
            yield replica
    if rule.type == "Together":
        home = min(by_domain, key=lambda domain: (-len(by_domain[domain]), domain), default=None)
        yield from (replica for domain, each in by_domain.items() if domain != home for replica in each)
    elif rule.type == "Spread":
        for tier in rule.tiers:
            yield from _crowded(by_domain, tier, rule.min_domains or 1)
    else:
        for sharing in by_domain.values():
            ((largest, _),) = Counter(replica.tier for replica in sharing).most_common(1)
            yield from sharing[1:] if len(rule.tiers) == 1 else (r for r in sharing if r.tier != largest)


def _crowded(by_domain: _ByDomain, tier: str, least: int) -> Iterator[Replica]:
    """One for each domain that the tier lacks, from those that have the most."""
    crowds = [own for each in by_domain.values() if (own := [r for r in each if r.tier == tier])]
    for _ in range(least - len(crowds)):
        if len(largest := max(crowds, key=len, default=[])) > 1:
            yield largest.pop()
