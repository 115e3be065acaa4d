"""What the links would need on top of their limits, at the least, to take a refused service too."""

from dataclasses import dataclass, replace

from tierwise_optimizer.placement.annealing import annealed, annealing_work
from tierwise_optimizer.placement.deadline import Deadline
from tierwise_optimizer.placement.formula import Effort
from tierwise_optimizer.placement.goals import Goal, score
from tierwise_optimizer.placement.greedy import Order, Recipe, with_service
from tierwise_optimizer.placement.instance import IndexedService
from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.links import overloads
from tierwise_optimizer.placement.model import DirectModel
from tierwise_optimizer.placement.revision import placing_work
from tierwise_optimizer.placement.scope import whole_scope

_EXACT_SIZE = 3000
_EXACT_WORK = 0.5  # of CP-SAT's deterministic time
_ANNEALING_EFFORT = 3
# For a node or group of a layout that is copied and has its traffic counted.
_COPY_WORK = 1e-5


@dataclass(frozen=True)
class Shortage:
    """A layout that has the service beside the admitted ones, and is valid but for the links' limits."""

    layout: Layout
    is_least: bool


def shortages(layout: Layout, seed: int, deadline: Deadline) -> dict[int, Shortage]:
    """By refused service, as far as the limits allow. There is none if more than bandwidth is in its way."""
    pairs = zip(layout.instance.services, layout.choices, strict=True)
    refused = [service for service, choice in pairs if service.has_patterns and not service.admits(choice)]
    found = {}
    for done, service in enumerate(sorted(refused, key=lambda service: service.is_dispensable)):
        if deadline.passed:
            break
        with deadline.part(min(1, 2 / (len(refused) - done + 1))) as part:
            if shortage := _shortage(layout, service, seed, part):
                found[service.index] = shortage
    return found


def forced_in(layout: Layout, service: IndexedService, recipe: Recipe, deadline: Deadline) -> Layout | None:
    """The layout with the service too, if it fits when links have no limits."""
    instance = layout.instance
    deadline.spend(
        placing_work(instance, service) + _COPY_WORK * (instance.node_count + len(instance.groups))
    )
    fuller = with_service(layout.within(instance.without_flows), service, recipe)
    return fuller.within(instance) if fuller else None


def _shortage(layout: Layout, service: IndexedService, seed: int, deadline: Deadline) -> Shortage | None:
    best = forced_in(layout, service, Recipe(order=Order.SMALLEST_SERVICE), deadline)
    if best:
        work = min(_ANNEALING_EFFORT * annealing_work(best, service.groups), deadline.horizon / 2)
        best = annealed(best, work, seed, deadline, service.groups)
        if not _excess(best):
            return Shortage(best, is_least=True)
    floor = 0
    if exact := _least_excess(best or layout, service, seed, deadline):
        best, floor = min(exact[0], best or exact[0], key=_excess), exact[1]
    return Shortage(best, _excess(best) <= floor) if best else None


def _least_excess(
    layout: Layout, service: IndexedService, seed: int, deadline: Deadline
) -> tuple[Layout, int] | None:
    """The admitted services may take any of their patterns and places."""
    value, network = score(layout), layout.instance.network
    assert network
    if deadline.passed or not network.limits:
        return None
    if (scope := whole_scope(layout, Goal.REFUSED, value, _EXACT_SIZE)) is None:
        return None
    options = {}
    for each, present in zip(layout.instance.services, layout.choices, strict=True):
        admitting = (
            filter(each.admits, range(len(each.patterns))) if each is service or each.admits(present) else ()
        )
        options[each.index] = list(dict.fromkeys([*admitting, present]))
    model = DirectModel(layout, value, replace(scope, options=options), None)
    model.admit(service)
    return model.prove(0, Effort(_EXACT_WORK, seed, deadline))


def _excess(layout: Layout) -> int:
    network = layout.instance.network
    assert network
    return sum(load - network.limits[link // 2] for link, load in overloads(layout).items())
