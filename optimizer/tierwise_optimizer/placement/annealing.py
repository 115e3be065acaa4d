"""The compiled search for traffic. It changes the nodes of replicas, and no pattern, refusal or burst."""

from collections.abc import Iterator, Sequence
from functools import partial

from tierwise_optimizer.placement import _native
from tierwise_optimizer.placement.cores import LANES, WORK_UNIT, side_by_side
from tierwise_optimizer.placement.deadline import Deadline
from tierwise_optimizer.placement.instance import PLENTY, IndexedGroup
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.links import background, facing_new_bursts
from tierwise_optimizer.placement.topology import IndexedRule
from tierwise_optimizer.placement.wide_rules import span_needed
from tierwise_optimizer.problem import Apart, Near, Span, Spread, Together

# In the deadline's units: to search for a replica and for a node, and to hand over a node, group or replica.
_REPLICA_WORK, _NODE_WORK, _HANDOVER_WORK = 2e-3, 2e-5, 4e-6


def annealing_work(layout: Layout, groups: Sequence[IndexedGroup]) -> float:
    """For a fair search on the replicas of these groups that talk and can move. Zero if none can move."""
    network, movable = layout.instance.network, _movable(layout, groups)
    assert network
    replicas = sum(sum(nodes.values()) for group, nodes in movable.items() if network.talks(group))
    return _REPLICA_WORK * max(replicas, 1) + _NODE_WORK * layout.instance.node_count if movable else 0


def annealed(
    layout: Layout, work: float, seed: int, deadline: Deadline, urgent: Sequence[IndexedGroup] = ()
) -> Layout:
    """A layout that breaks no more than this one of the links' limits, and is then no worse.

    This one must be valid but for those. With `urgent` groups, the search keeps to what concerns them.
    """
    instance = layout.instance
    if deadline.passed or not (movable := _movable(layout, instance.groups)):
        return layout
    replicas = list(_replicas(layout, movable))
    deadline.spend(_HANDOVER_WORK * (instance.node_count + len(instance.groups) + len(replicas)))
    problem, first = _translated(layout, movable, replicas), [g.index for g in urgent if g.index in movable]
    work = min(work, deadline.work_left)
    jobs = [
        partial(problem.anneal, first, work * WORK_UNIT, (seed * LANES + n) % 2**64) for n in range(LANES)
    ]
    _, nodes = min(side_by_side(jobs, 2 * work, deadline))
    layout = layout.copy()
    for (group, origin, _, _), node in zip(replicas, nodes, strict=True):
        if node != origin:
            layout.add(instance.groups[group], origin, -1)
            layout.add(instance.groups[group], node, 1)
    return layout


def _movable(layout: Layout, groups: Sequence[IndexedGroup]) -> dict[int, dict[int, int]]:
    """By group and node: new replicas, and the survivors of a shrinking group where any others would do."""
    instance = layout.instance
    shrinking = (
        rule for rule in instance.shrinking_spreads if _shrinks(layout, instance.groups[rule.subject])
    )
    evened = {group for rule in shrinking for group in (rule.subject, *rule.partners)}
    found = {}
    for group in groups:
        nodes = layout.new(group)
        if _shrinks(layout, group) and group.uncrowded == group.running:
            nodes = {} if _is_tied(layout, group) else layout.placed[group.index]
        if nodes and group.index not in evened:
            found[group.index] = dict(nodes)
    return found


def _is_tied(layout: Layout, group: IndexedGroup) -> bool:
    """Whether the choice of its survivors has a bearing that the compiled search does not know."""
    instance, network = layout.instance, layout.instance.network
    assert network
    facing = facing_new_bursts(layout, network.flows_of([group.index]) if network.limits else ())
    is_together = any(isinstance(rule.source, Together) for rule in instance.rules_of(group))
    return is_together or any(end is group for end, _ in facing)


def _shrinks(layout: Layout, group: IndexedGroup) -> bool:
    return (
        layout.instance.problem.keep_running
        and sum(layout.placed[group.index].values()) < group.running_count
    )


def _replicas(layout: Layout, movable: dict[int, dict[int, int]]) -> Iterator[tuple[int, int, bool, bool]]:
    for group in layout.instance.groups:
        new, free = layout.new(group), movable.get(group.index, {})
        for node, count in sorted(layout.placed[group.index].items()):
            for number in range(count):
                yield group.index, node, number < new.get(node, 0), number < free.get(node, 0)


def _translated(
    layout: Layout, movable: dict[int, dict[int, int]], replicas: list[tuple[int, int, bool, bool]]
) -> "_native.TrafficProblem":
    instance, ledger = layout.instance, layout.ledger
    assert ledger
    network, problem, groups = ledger.network, instance.problem, instance.groups
    flows = [flow for flow in network.flows_of(movable) if ledger.entries[flow].pairs]
    loads, bound = background(layout, flows)
    # The compiled search takes every replica on a peer for one that stays.
    for end, outgoing in facing_new_bursts(layout, flows):
        bound.update(2 * domain + outgoing for domain in network.tally(layout.staying(end)))
    rules = instance.rules_of(*(groups[group] for group in movable))
    masks = {id(groups[group].eligible): groups[group].eligible for group in movable}
    rows = {key: row for row, key in enumerate(masks)}
    topologies = {topology: row for row, topology in enumerate(dict.fromkeys(r.topology for r in rules))}
    most_services = problem.max_services_per_node
    return _native.TrafficProblem(
        zip(
            instance.room.T.tolist(),
            instance.cost_units.tolist(),
            instance.eco_debits.tolist(),
            network.paths,
            strict=True,
        ),
        (
            (
                group.service,
                min(group.tier.max_per_node, PLENTY - 1),
                rows.get(id(group.eligible), 0),
                sum(layout.burst[group.index].values()),
                group.demand.tolist(),
                group.promotion.tolist(),
                dict(group.running) if group.index in movable and _has_homes(layout, group) else {},
            )
            for group in groups
        ),
        replicas,
        ((f.source, f.target, *network.tariff(f, ledger.entries[f].pairs)) for f in flows),
        (
            (link, limit, loads.get(link, 0), link in bound)
            for domain, limit in network.limits.items()
            for link in (2 * domain, 2 * domain + 1)
        ),
        (_rule(layout, rule, topologies[rule.topology]) for rule in rules),
        [mask.tolist() for mask in masks.values()],
        [topology.domain_of.tolist() for topology in topologies],
        network.domain_count,
        min(PLENTY if most_services is None else most_services, PLENTY - 1),
        min(problem.max_passive_per_node, PLENTY - 1),
        instance.move_units,
    )


def _has_homes(layout: Layout, group: IndexedGroup) -> bool:
    """Whether its movable replicas could take the places of running ones."""
    return not layout.instance.problem.keep_running or _shrinks(layout, group)


def _rule(
    layout: Layout, rule: IndexedRule, topology: int
) -> tuple["_native.RuleKind", int, Sequence[int], int, list[int], int, bool]:
    kinds, groups, number, flag = _native.RuleKind, layout.instance.groups, 0, False
    match rule.source:
        case Apart():
            kind = kinds.APART
        case Near():
            kind, flag = kinds.NEAR, rule.may_found
        case Spread(max_skew=skew, min_domains=fewest):
            kind, number, flag = kinds.SPREAD, min(skew, PLENTY // 2), rule.topology.outside >= max(fewest, 1)
        case Together():
            kind, flag = kinds.TOGETHER, any(layout.staying_away(groups[group]) for group in rule.partners)
        case Span():
            kind, group = kinds.SPAN, groups[rule.subject]
            has_new = bool(layout.new(group) or layout.new_away(group))
            number = span_needed(layout.instance, rule, layout.count(group), has_new=has_new)
            number -= len(layout.burst[group.index])
    return kind, rule.subject, rule.partners, topology, rule.foreign[:-1].tolist(), number, flag
