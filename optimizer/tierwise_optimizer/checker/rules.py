"""The topology rules."""

from collections import Counter
from collections.abc import Iterable, Iterator

from tierwise_optimizer.checker.replicas import Layout, name_of
from tierwise_optimizer.problem import Apart, Domains, Near, Problem, Rule, Span, Spread, Together


def rule_faults(problem: Problem, rule: Rule, layout: Layout) -> Iterator[str]:
    match rule:
        case Apart():
            return _apart_faults(rule, layout)
        case Near():
            return _near_faults(rule, layout)
        case Spread():
            return _spread_faults(rule, layout)
        case Together():
            return _together_faults(rule, layout)
        case Span():
            return _span_faults(rule, layout, problem.keep_running)


def _by_domain(nodes: Counter[str], domains: Domains) -> Counter[str]:
    return Counter(domains[node] for node in nodes.elements() if node in domains)


def _places(nodes: Counter[str], peers: Iterable[str], domains: Domains) -> set[tuple[str, str]]:
    """A peer may have the name of a domain."""
    return {*(("domain", name) for name in _by_domain(nodes, domains)), *(("peer", name) for name in peers)}


def _apart_faults(rule: Apart, layout: Layout) -> Iterator[str]:
    first, second = layout[rule.first], layout[rule.second]
    shared = set()
    for one, other in ((first, second), (second, first)):
        present = _by_domain(other.everywhere, rule.domains)
        itself = int(one is other)
        shared |= {domain for domain in _by_domain(one.new, rule.domains) if present[domain] > itself}
        if rule.on_peers:
            shared |= {f"peer {peer}" for peer in one.new_away if other.away[peer] > itself}
    for domain in sorted(shared):
        yield f"{name_of(rule.first)} and {name_of(rule.second)} must be apart, but share {domain}"


def _near_faults(rule: Near, layout: Layout) -> Iterator[str]:
    subject = layout[rule.subject]
    anchored = set(rule.anchored)
    for group in rule.anchors:
        anchors = subject.everywhere - subject.new if group == rule.subject else layout[group].everywhere
        anchored.update(_by_domain(anchors, rule.domains))
    if not anchored and rule.subject in rule.anchors:
        anchored = set(sorted(_by_domain(subject.new, rule.domains))[:1])
    for node in subject.new:
        if rule.domains.get(node) not in anchored:
            yield f"{name_of(rule.subject)} on {node} is not near the pods that it needs"


def _spread_faults(rule: Spread, layout: Layout) -> Iterator[str]:
    counts = {domain: rule.others.get(domain, 0) for domain in rule.domains.values()}
    for group in rule.counted:
        for domain, count in _by_domain(layout[group].everywhere, rule.domains).items():
            counts[domain] += count
    least = min(counts.values(), default=0) if len(counts) >= rule.min_domains else 0
    for node in layout[rule.subject].new:
        if node not in rule.domains or counts[rule.domains[node]] > least + rule.max_skew:
            yield f"{name_of(rule.subject)} on {node} breaks its spread"


def _together_faults(rule: Together, layout: Layout) -> Iterator[str]:
    new, staying, is_outside = set(), set(), False
    for placed in (layout[group] for group in rule.groups):
        new |= _places(placed.new, placed.new_away, rule.domains)
        staying |= _places(placed.everywhere - placed.new, placed.away - placed.new_away, rule.domains)
        is_outside |= any(node not in rule.domains for node in placed.new)
    if is_outside or len(new) > 1 or (staying and not new <= staying):
        yield f"{' and '.join(map(name_of, sorted(rule.groups)))} must be together in one domain"


def _span_faults(rule: Span, layout: Layout, keep_running: bool) -> Iterator[str]:
    placed = layout[rule.subject]
    needed = min(rule.least, placed.count)
    if keep_running:
        further = max(0, placed.count - placed.running.total())
        needed = min(needed, len(_by_domain(placed.running, rule.domains)) + further)
        if not (placed.new or placed.new_away):
            needed = min(needed, len(_places(placed.running, placed.running_away, rule.domains)))
    spanned = len(_places(placed.everywhere, placed.away, rule.domains))
    if placed.is_admitted and spanned < needed:
        yield f"{name_of(rule.subject)} spans {spanned} of {needed} domains"
