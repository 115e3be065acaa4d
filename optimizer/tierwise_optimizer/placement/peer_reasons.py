"""Say why no peer takes a replica."""

from tierwise_optimizer.placement.instance import IndexedGroup, IndexedService
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.outposts import detour_units, seconds, slack_units
from tierwise_optimizer.placement.prices import burst_price
from tierwise_optimizer.placement.rules import is_open_peer
from tierwise_optimizer.placement.soundness import detour, longest_detour
from tierwise_optimizer.placement.vacancies import fitting, peer_openings
from tierwise_optimizer.problem import Apart, Near, Outpost, Rule, Span, Spread, Together

_RULE_NAMES = {
    Apart: "an anti-affinity rule",
    Near: "an affinity rule",
    Spread: "a topology spread rule",
    Together: "a Together rule",
    Span: "a rule to spread over more domains",
}


def rule_name(rule: Rule) -> str:
    """Only a service's own Apart rule reaches peers."""
    return "an Apart rule" if isinstance(rule, Apart) and rule.on_peers else _RULE_NAMES[type(rule)]


def burst_cause(layout: Layout, group: IndexedGroup, choice: int) -> str:
    peers = layout.instance.problem.peers
    if group.passive:
        return "passive replicas never burst"
    if not peers:
        return "there is no peer to burst to"
    if not group.tier.may_burst:
        return "the tier may not burst"
    prices = ((burst_price(peer, group.tier.active.demand), number) for number, peer in enumerate(peers))
    holding = [number for _, number in sorted(pair for pair in prices if pair[0] is not None)]
    if not holding:
        return "no peer has an instance type that holds a replica"
    causes = {peers[peer].name: _cause(layout, group, choice, peer) for peer in holding}
    limited = " and of peer ".join(name for name, cause in causes.items() if not cause)
    return ", and ".join(
        [*filter(None, causes.values()), *[f"the limit of peer {limited} is reached"] * bool(limited)]
    )


def too_slow(layout: Layout, service: IndexedService, choice: int, peers: str, lost: int) -> str:
    spare = max(layout.instance.problem.services[service.index].terms[choice].slack, 0)
    return (
        f"the round trips to {peers} would add {1000 * seconds(lost):g} ms to a request, "
        f"and its target spares {1000 * spare:g} ms"
    )


def _cause(layout: Layout, group: IndexedGroup, choice: int, peer: int) -> str | None:
    """None if it is the peer's limit."""
    instance, service = layout.instance, layout.instance.services[group.service]
    name, terms = instance.problem.peers[peer].name, instance.problem.services[group.service].terms
    given = group.tier.outposts.get(name, Outpost())
    if given.slots is not None and not given.slots:
        return f"peer {name} takes no more of its replicas"
    lost = detour(layout, service) + max(0, detour_units(given.detour) - longest_detour(layout, group))
    if terms and lost > slack_units(terms[choice].slack) and terms[choice].slack < float("inf"):
        return too_slow(layout, service, choice, f"peer {name}", lost)
    if peer not in group.outposts or not peer_openings(layout, group, peer):
        return f"no node of peer {name} has room for another"
    if not fitting(group, layout.peer_room[peer]):
        return None
    rules = [rule for rule in instance.rules_of(group) if rule.on_peers]
    barring = [rule for rule in rules if not is_open_peer(layout, rule, group, peer)]
    return f"peer {name} is ruled out by {rule_name((barring or rules)[0].source)}" if rules else None
