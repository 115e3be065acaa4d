"""The topology rules as the greedy search sees them: where one more replica may go, and what holds.

`open_nodes` only guides. A rule can be broken by a replica that leaves, or mended by one that comes
later, so `holds` has the last word once a service is complete.
"""

import numpy as np

from tierwise_optimizer.placement.arrays import Bools, Ints
from tierwise_optimizer.placement.instance import IndexedGroup
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.topology import IndexedRule
from tierwise_optimizer.placement.wide_rules import (
    is_spanned,
    is_together,
    meeting_places,
    must_widen,
    spanned,
)
from tierwise_optimizer.problem import Apart, Near, Span, Spread, Together


def open_nodes(layout: Layout, rule: IndexedRule, group: IndexedGroup, vacant: Ints, wanted: int) -> Bools:
    """Where the next of `wanted` new replicas may go, given the group's vacancies by node."""
    match rule.source:
        case Apart():
            domains = rule.topology.tally(layout.placed[rule.rival_of(group.index)]) == 0
        case Together():
            places = meeting_places(layout, rule)
            domains = _marked(rule, places) if places else rule.inside
        case Span() if must_widen(layout, rule, group):
            domains = rule.inside & ~_marked(rule, spanned(layout, rule))
        case Span():
            domains = np.ones_like(rule.inside)
        case Near() if group.index == rule.subject:
            domains = _open_to_follower(layout, rule, vacant, wanted)
        case Near():
            stranded = _has_new(layout, rule, rule.subject) & ~_anchored(layout, rule)
            domains = stranded if stranded.any() else ~stranded
        case Spread():
            counts, ceiling = spread_counts(layout, rule, rule.source)
            within = rule.inside & (counts + (group.index in rule.partners) <= ceiling)
            domains = (
                within if group.index == rule.subject else within | ~_has_new(layout, rule, rule.subject)
            )
    allowed: Bools = domains[rule.topology.domain_of]
    return allowed


def is_open_peer(layout: Layout, rule: IndexedRule, group: IndexedGroup, peer: int) -> bool:
    """Whether the group's next replica may go there."""
    match rule.source:
        case Apart(on_peers=True):
            return peer not in layout.burst[rule.rival_of(group.index)]
        case Together() if places := meeting_places(layout, rule):
            return rule.topology.at_peer(peer) in places
        case Span():
            return peer not in layout.burst[group.index] or not must_widen(layout, rule, group)
    return True


def holds(layout: Layout, rule: IndexedRule) -> bool:
    if isinstance(rule.source, Together):
        return is_together(layout, rule)
    if isinstance(rule.source, Span):
        return is_spanned(layout, rule)
    if isinstance(rule.source, Apart):
        first, second = rule.subject, rule.partners[0]
        return not (_meets(layout, rule, first, second) or _meets(layout, rule, second, first))
    new = layout.new(layout.instance.groups[rule.subject])
    if not new:
        return True
    domains = rule.topology.domain_of[list(new)]
    if isinstance(rule.source, Spread):
        counts, ceiling = spread_counts(layout, rule, rule.source)
        allowed = rule.inside & (counts <= ceiling)
    else:
        allowed = _anchored(layout, rule)
        if rule.may_found and not allowed.any():
            allowed[domains[0]] = rule.inside[domains[0]]
    return bool(allowed[domains].all())


def _marked(rule: IndexedRule, places: set[int]) -> Bools:
    domains = np.zeros_like(rule.inside)
    domains[[place for place in places if place < len(domains)]] = True
    return domains


def _has_new(layout: Layout, rule: IndexedRule, group: int) -> Bools:
    return rule.topology.tally(layout.new(layout.instance.groups[group])) > 0


def _meets(layout: Layout, rule: IndexedRule, group: int, rival: int) -> bool:
    peers = layout.new_away(layout.instance.groups[group]) if rule.on_peers else ()
    if any(layout.burst[rival].get(peer, 0) > (group == rival) for peer in peers):
        return True
    if not layout.new(layout.instance.groups[group]):
        return False
    rivals = rule.topology.tally(layout.placed[rival]) - (group == rival)
    return bool((rivals[_has_new(layout, rule, group)] > 0).any())


def _anchored(layout: Layout, rule: IndexedRule) -> Bools:
    subject = layout.instance.groups[rule.subject]
    anchors = (layout.staying(subject) if g == rule.subject else layout.placed[g] for g in rule.partners)
    return rule.foreign + rule.topology.tally(*anchors) > 0


def _open_to_follower(layout: Layout, rule: IndexedRule, vacant: Ints, wanted: int) -> Bools:
    anchored, groups = _anchored(layout, rule), layout.instance.groups
    if anchored.any():
        return anchored
    if rule.may_found:
        if (founded := _has_new(layout, rule, rule.subject)).any():
            return founded
        room = np.bincount(rule.topology.domain_of, vacant, len(rule.inside)) * rule.inside
        return rule.inside & (room >= min(wanted, room.max()))
    # Tiers that must be near each other have to start somewhere; the anchor then follows.
    if any(groups[anchor].service == groups[rule.subject].service for anchor in rule.partners):
        return rule.inside
    return anchored


def spread_counts(layout: Layout, rule: IndexedRule, spread: Spread) -> tuple[Ints, int]:
    """The count of each domain, and the most that a domain with a new replica may have."""
    counts = rule.foreign + rule.topology.tally(*(layout.placed[group] for group in rule.partners))
    enough_domains = rule.topology.outside >= max(spread.min_domains, 1)
    return counts, (int(counts[:-1].min()) if enough_domains else 0) + spread.max_skew
