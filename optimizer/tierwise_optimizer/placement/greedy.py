"""Build a whole layout in one pass over the services."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from tierwise_optimizer.placement.admission import admit
from tierwise_optimizer.placement.arrays import Bools
from tierwise_optimizer.placement.deadline import Deadline
from tierwise_optimizer.placement.grades import Grades
from tierwise_optimizer.placement.instance import REFUSED, IndexedGroup, IndexedService, Instance
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.packing import Fit, Packer
from tierwise_optimizer.placement.soundness import breach, is_sound

_MOST_RESTARTS = 3


class Order(Enum):
    LISTED = auto()
    SMALLEST_SERVICE = auto()  # admits the most
    LARGEST_REPLICA = auto()  # packs the best


@dataclass(frozen=True)
class Recipe:
    """With `burst_first`, what cannot burst gets the nodes, and the rest comes home to what is left.

    `choices` are by service a pattern to try first, or `REFUSED` for one that should come last.
    A service is displaced only if they say so.
    `most_local` is by group how many replicas it may have on nodes until every service has had its turn.
    Replicas go first to their nodes in the `guide`.
    """

    fit: Fit = Fit.HOME
    order: Order = Order.LISTED
    burst_first: bool = False
    shortlisted: Bools | None = None
    choices: Mapping[int, int] = field(default_factory=dict)
    most_local: Mapping[int, int] = field(default_factory=dict)
    guide: Layout | None = None


def first_layout(instance: Instance, recipe: Recipe) -> Layout:
    """Always succeeds: refusing every service is valid, and each admission keeps it so."""
    layout = Layout.of_running(instance, instance.groups)
    _fill(layout, recipe, Deadline(np.inf))
    return layout


def repacked_layout(instance: Instance, recipe: Recipe, deadline: Deadline) -> Layout | None:
    """Start without the replicas that are free to move. This packs better, but may come to nothing."""
    pinned = {s.index for s in instance.services if instance.problem.keep_running or not s.admissible}
    for _ in range(_MOST_RESTARTS):
        layout = Layout.of_running(instance, (group for group in instance.groups if group.service in pinned))
        _fill(layout, recipe, deadline)
        if deadline.passed:
            break
        # A refused service keeps its replicas, whose room this pass may have given away.
        evicted = {s.index for s in instance.services if s.is_running and layout.choices[s.index] == REFUSED}
        if evicted <= pinned:
            return layout
        pinned |= evicted
    return None


def topped_up(layout: Layout, deadline: Deadline) -> Layout:
    """The layout with those of its refused services that fit by now."""
    fuller = layout.copy()
    _fill(fuller, Recipe(order=Order.SMALLEST_SERVICE), deadline)
    return fuller


def with_services(layout: Layout, services: Iterable[IndexedService], recipe: Recipe) -> Layout | None:
    """The layout with those of these services that fit, if any does."""
    instance, fuller = layout.instance, layout.copy()
    packer, grades = Packer(fuller, recipe.fit), Grades(instance)
    admitted = [
        service
        for service in services
        if admit(packer, service, _choices(instance, grades, service, recipe), burst_first=recipe.burst_first)
    ]
    # One that was displaced takes back room that it may no longer have.
    return fuller if admitted and all(is_sound(fuller, service) for service in admitted) else None


def _fill(layout: Layout, recipe: Recipe, deadline: Deadline) -> None:
    instance = layout.instance
    packer = Packer(layout, recipe.fit, recipe.shortlisted)
    packer.most_local, packer.guide = recipe.most_local, recipe.guide
    waiting = [s for s in instance.services if s.admissible and layout.choices[s.index] == REFUSED]
    grades = Grades(instance)
    waiting.sort(key=lambda service: _turn(instance, grades, service, recipe))
    packer.backlog = sum(instance.pattern_sizes(service).min() for service in waiting)
    if instance.problem.keep_running:
        packer.backlog -= sum(g.running_count * instance.sizes[g.index] for s in waiting for g in s.groups)
    # A service may be waiting for an anchor, or for room, that a later one brings.
    may_clear = bool(instance.rules) or any(service.is_running for service in waiting)
    while waiting and not deadline.passed:
        refused = [
            service
            for service in waiting
            if deadline.passed
            or not admit(
                packer, service, _choices(instance, grades, service, recipe), burst_first=recipe.burst_first
            )
        ]
        waiting = refused if packer.most_local or (may_clear and len(refused) < len(waiting)) else []
        packer.most_local = {}
    if recipe.burst_first or recipe.most_local or any(service.is_away for service in instance.services):
        bring_home(packer, deadline)


def _turn(instance: Instance, grades: Grades, service: IndexedService, recipe: Recipe) -> tuple[float, ...]:
    """Running services go first, and among them those that may give room back. Valued ones that gain most
    for their size come before other valued ones, unless the recipe has chosen among them.
    """
    advised = recipe.choices.get(service.index)
    is_advised = service.is_graded and advised not in (None, REFUSED)
    patterns = service.patterns[[advised or 0]] if is_advised else service.patterns[: service.displacement]
    grows = not instance.problem.keep_running or (patterns > service.running_counts).any(axis=1).all()
    rank = 0.0
    if service.is_dispensable and not is_advised:
        rank = -grades.density(service)
    elif recipe.order is Order.SMALLEST_SERVICE:
        rank = instance.pattern_sizes(service).min()
    elif recipe.order is Order.LARGEST_REPLICA:
        rank = -max((instance.sizes[group.index] for group in service.groups), default=0)
    is_leaving = is_advised and advised == service.displacement
    is_newcomer = not (service.is_running or service.is_incumbent)
    is_last = service.is_dispensable and (bool(grows) or not service.is_running)
    return not is_leaving, is_last, advised == REFUSED, is_newcomer, bool(grows), rank


def _choices(instance: Instance, grades: Grades, service: IndexedService, recipe: Recipe) -> list[int]:
    if len(service.patterns) == 1 and not service.is_graded:
        return [0]
    advised = recipe.choices.get(service.index)
    calm = recipe.fit is Fit.HOME and service.is_running
    keys = service.least_churn if calm else instance.pattern_sizes(service).round(9)
    ranked: list[int] = np.argsort(keys, kind="stable").tolist()
    if service.is_graded:
        is_frugal = recipe.order is Order.SMALLEST_SERVICE or advised == REFUSED
        unchanged = ranked[:1] if calm and not keys[ranked[0]] else []
        ranked = [
            choice
            for choice in dict.fromkeys(
                [*unchanged, *([] if is_frugal else grades.descent(service)), *ranked]
            )
            if choice == advised or _is_wanted(service, choice)
        ]
    return sorted(ranked, key=lambda choice: choice != advised)


def _is_wanted(service: IndexedService, choice: int) -> bool:
    pays = service.terms[choice].loss <= service.terms[REFUSED].loss
    return service.admits(choice) and (pays or not service.is_dispensable)


def bring_home(packer: Packer, deadline: Deadline) -> None:
    """Move burst replicas onto nodes, first those that save the most for the room they take."""
    layout, instance = packer.layout, packer.instance
    away = [
        (group, peer)
        for group in instance.groups
        for peer in layout.burst[group.index]
        if layout.choices[group.service] != REFUSED
        and (instance.when_full or group.prices[peer] or peer not in group.away)
    ]

    def saving(pair: int) -> tuple[float, float]:
        group, peer = away[pair]
        return round(group.prices[peer] / instance.sizes[group.index], 6), instance.sizes[group.index]

    for pair in sorted(range(len(away)), key=saving, reverse=True):
        if deadline.passed:
            return
        group, peer = away[pair]
        count = layout.burst[group.index][peer]
        # A cost cap may allow only some to come.
        while not _recall(packer, group, peer, count) and count > 1 and instance.services[group.service].cap:
            count //= 2


def _recall(packer: Packer, group: IndexedGroup, peer: int, count: int) -> bool:
    layout = packer.layout
    before = layout.placement(group)
    layout.send(group, peer, -count)
    left = packer.place(group, count, paid_only=not layout.instance.when_full)
    layout.send(group, peer, left)
    if is_broken := breach(layout, group):
        layout.assign(group, *before)
    return not is_broken
