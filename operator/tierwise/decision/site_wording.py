"""A split over sites in sentences."""

from collections.abc import Iterator, Mapping, Sequence

from tierwise.api.units import format_duration
from tierwise.decision.division import Division
from tierwise.decision.site_memory import Limit
from tierwise.decision.sizing import percent
from tierwise.snapshot.services import ServiceView
from tierwise_optimizer.sites import Goal, Unreachable


def room(service: ServiceView, limit: Limit) -> str:
    def shape(most: Sequence[int]) -> str:
        return ", ".join(f"{n} of {tier.spec.name}" for tier, n in zip(service.tiers, most, strict=True))

    if not all(limit.most):
        return "it has no room for every tier"
    return f"it has room for {', or for '.join(map(shape, (limit.most, *limit.others)))}"


def summary(division: Division) -> str:
    split, problem = division.split, division.problem
    sizes = ", ".join(f"{each.replicas} at {each.site}" for each in division.used)
    if problem.goal == Goal.LEAST_COST:
        goal = "the least cost"
    else:
        goal = f"the least response time with a budget of {problem.budget}"
    mean_s = split.mean_response_time_s
    mean = "" if mean_s is None else f", with a mean of {format_duration(mean_s)}"
    return f"Replicas are split for {goal}: {sizes}, at {split.cost:.4g} an hour{mean}"


def shortfall(division: Division, notes: Mapping[str, str]) -> str:
    """The clients that are not served as they should be, and the sites that could not help."""
    clients = [*unserved(division)] or ["the sites or the budget have no room for a replica of every tier"]
    return "; ".join([*clients, *(f"site {site}: {note}" for site, note in sorted(notes.items()))])


def unserved(division: Division) -> Iterator[str]:
    for each in division.unreachable:
        fate = ", and it is served late" if each in division.late else ""
        yield _unreachable(each, division) + fate
    budget = division.problem.budget
    cause = "the sites have no room" if budget is None else "the sites or the budget have no room"
    for short in division.split.short:
        yield f"{cause} for {short.demand:.4g} requests a second of client {short.client}"


def _unreachable(client: Unreachable, division: Division) -> str:
    if client.site is None:
        return f"client {client.client} has no site that can run the service"
    target, best = division.problem.target, []
    if target.response_time_s and client.best_s is not None:
        best.append(f"{format_duration(client.best_s)} (target {format_duration(target.response_time_s)})")
    if client.availability is not None and (target.availability or not best):
        best.append(f"{percent(client.availability)} served")
    reachable = f"the best reachable is {' and '.join(best)}, at {client.site}"
    return f"no site can serve client {client.client} in time: {reachable}"
