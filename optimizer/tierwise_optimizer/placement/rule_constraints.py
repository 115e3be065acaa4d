"""The topology rules in the direct model."""

from collections import defaultdict
from collections.abc import Iterable

from tierwise_optimizer.placement.decisions import Decisions
from tierwise_optimizer.placement.formula import Flag, Formula, Number, Terms
from tierwise_optimizer.placement.survivors import Layer, layers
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


def _counts(decisions: Decisions, rule: IndexedRule) -> list[Terms]:
    """By domain, all that a spread rule counts."""
    counted = _replicas(decisions, rule, rule.partners)
    return [
        [*counted.get(domain, []), (1, others)] for domain, others in enumerate(rule.foreign[:-1].tolist())
    ]


def _least(formula: Formula, counts: list[Terms], spread: Spread) -> Number:
    """At most the least count."""
    if len(counts) < max(spread.min_domains, 1):
        return 0
    least = formula.number(0, min(map(formula.most, counts)), min(map(formula.hinted, counts)))
    for count in counts:
        formula.at_least([*count, (least, -1)], 0)
    return least


def _add_spread(decisions: Decisions, rule: IndexedRule, spread: Spread) -> None:
    formula, counts = decisions.formula, _counts(decisions, rule)
    least = _least(formula, counts, spread)
    newcomers = _newcomers(decisions, rule, rule.subject)
    formula.at_most([(newcomers.pop(rule.topology.outside, 0), 1)], 0)
    for domain, new in newcomers.items():
        formula.at_most([*counts[domain], (least, -1)], spread.max_skew, when=new)


def unevenness_of(decisions: Decisions, rule: IndexedRule, spread: Spread) -> Terms:
    """A sum that is at least the rule's unevenness, and can equal it."""
    formula, counts = decisions.formula, _counts(decisions, rule)
    least, step = _least(formula, counts, spread), int(rule.subject in rule.partners)
    highest = max(map(formula.most, counts), default=0)
    terms = []
    for layer in layers(decisions.instance.groups[rule.subject]):
        keeping, losing = _keeping_and_losing(decisions, rule, layer)
        losing.pop(rule.topology.outside, None)
        # A domain may be as full as the rule allows, or else as the domains that lose a replica.
        by_rule = formula.hint(least) + spread.max_skew
        by_loss = min(
            (formula.hinted(counts[d]) + step for d in losing if formula.hint(losing[d])), default=highest
        )
        ceiling = formula.number(0, highest, min(max(by_rule, by_loss), highest))
        follows_rule = formula.number(0, 1, int(by_rule >= by_loss))
        formula.at_most([(ceiling, 1), (least, -1)], spread.max_skew, when=follows_rule)
        for domain, loses in losing.items():
            formula.at_least(
                [*counts[domain], (ceiling, -1)], -step, when=formula.unless(loses, follows_rule)
            )
        outside = keeping.pop(rule.topology.outside, 0)
        terms.append((formula.unless(outside, formula.unless(1, formula.any_of(losing.values()))), 1))
        for domain, keeps in keeping.items():
            above = [*counts[domain], (ceiling, -1)]
            excess = formula.number(0, highest, max(formula.hinted(above), 0) * formula.hint(keeps))
            formula.at_most([*above, (excess, -1)], 0, when=keeps)
            terms.append((excess, 1))
    return terms


def _keeping_and_losing(
    decisions: Decisions, rule: IndexedRule, layer: Layer
) -> tuple[dict[int, Flag], dict[int, Flag]]:
    """By domain, `outside` included, whether it keeps a replica of the layer, and whether it loses one."""
    formula, placed = decisions.formula, decisions.of(rule.subject)
    keeping, losing = defaultdict(list), defaultdict(list)
    for node, (least, most) in layer.items():
        domain, count = int(rule.topology.domain_of[node]), placed.get(node, 0)
        keeping[domain].append(formula.above(count, least))
        losing[domain].append(formula.unless(1, formula.above(count, most - 1)))
    return (
        {domain: formula.any_of(flags) for domain, flags in keeping.items()},
        {domain: formula.any_of(flags) for domain, flags in losing.items()},
    )
