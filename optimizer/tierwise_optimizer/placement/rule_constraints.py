"""The topology rules in the direct model."""

from collections import defaultdict
from collections.abc import Iterable

from tierwise_optimizer.placement.decisions import Decisions
from tierwise_optimizer.placement.formula import Flag, Number
from tierwise_optimizer.placement.topology import IndexedRule
from tierwise_optimizer.problem import Apart, Near, Spread


def add_rule(decisions: Decisions, rule: IndexedRule) -> None:
    match rule.source:
        case Apart():
            for group, rival in dict.fromkeys(
                [(rule.subject, rule.partners[0]), (rule.partners[0], rule.subject)]
            ):
                _add_apart(decisions, rule, group, rival)
        case Near():
            _add_near(decisions, rule)
        case Spread():
            _add_spread(decisions, rule, rule.source)


def _replicas(
    decisions: Decisions, rule: IndexedRule, groups: Iterable[int]
) -> dict[int, list[tuple[Number, int]]]:
    """By domain, the sum of the groups' replicas."""
    found = defaultdict(list)
    for group in groups:
        for node, count in decisions.of(group).items():
            found[int(rule.topology.domain_of[node])].append((count, 1))
    found.pop(rule.topology.outside, None)
    return found


def _newcomers(decisions: Decisions, rule: IndexedRule, group: int) -> dict[int, Flag]:
    """By domain, `outside` included, whether the group has a new replica there."""
    found = defaultdict(list)
    for node, count in decisions.of(group).items():
        flag = decisions.has_new(decisions.instance.groups[group], node, count)
        found[int(rule.topology.domain_of[node])].append(flag)
    return {domain: decisions.formula.any_of(flags) for domain, flags in found.items()}


def _add_apart(decisions: Decisions, rule: IndexedRule, group: int, rival: int) -> None:
    rivals = _replicas(decisions, rule, [rival])
    for domain, new in _newcomers(decisions, rule, group).items():
        decisions.formula.at_most(rivals.get(domain, []), int(group == rival), when=new)


def _add_near(decisions: Decisions, rule: IndexedRule) -> None:
    formula, subject = decisions.formula, decisions.instance.groups[rule.subject]
    anchors = _replicas(decisions, rule, (group for group in rule.partners if group != rule.subject))
    # Without keep_running, a group that has a staying replica has no new one for it to anchor.
    if rule.subject in rule.partners and decisions.instance.problem.keep_running:
        placed = decisions.of(rule.subject)
        for node in subject.running:
            if rule.inside[domain := int(rule.topology.domain_of[node])]:
                anchors[domain].append((placed.get(node, 0), 1))
    newcomers = _newcomers(decisions, rule, rule.subject)
    formula.at_most([(newcomers.pop(rule.topology.outside, 0), 1)], 0)
    founding: Flag = 0
    if rule.may_found:
        anchored = formula.any_of(formula.above(count, 0) for terms in anchors.values() for count, _ in terms)
        founding = formula.unless(1, anchored)
        formula.at_most([(new, 1) for new in newcomers.values()], 1, when=founding)
    for domain, new in newcomers.items():
        if not rule.foreign[domain]:
            formula.at_least([*anchors.get(domain, []), (founding, 1), (new, -1)], 0)


def _add_spread(decisions: Decisions, rule: IndexedRule, spread: Spread) -> None:
    formula, foreign = decisions.formula, rule.foreign[:-1].tolist()
    counted = _replicas(decisions, rule, rule.partners)
    least: Number = 0
    if len(foreign) >= max(spread.min_domains, 1):
        counts = [(counted.get(domain, []), others) for domain, others in enumerate(foreign)]
        most = min(formula.most(terms) + others for terms, others in counts)
        least = formula.number(0, most, min(formula.hinted(terms) + others for terms, others in counts))
        for terms, others in counts:
            formula.at_least([*terms, (least, -1)], -others)
    newcomers = _newcomers(decisions, rule, rule.subject)
    formula.at_most([(newcomers.pop(rule.topology.outside, 0), 1)], 0)
    for domain, new in newcomers.items():
        formula.at_most([*counted.get(domain, []), (least, -1)], spread.max_skew - foreign[domain], when=new)
