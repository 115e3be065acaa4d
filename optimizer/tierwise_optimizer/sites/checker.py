"""Judges a split by the problem alone. It shares no code with the searches, only sizing's predictions."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sites.problem import Client, Goal, Problem, Profile, Service, Site
from tierwise_optimizer.sites.split import Allotment, Route, Split
from tierwise_optimizer.sizing import Station, Target, predict
from tierwise_optimizer.sizing.delay import predict_delayed

_TOLERANCE = 1e-5


def check(problem: Problem, split: Split) -> list[str]:
    """Every fault, in words. A sound split has none."""
    clients = {client.name: client for client in problem.clients}
    if faults := list(_shape_faults(problem, split)):
        return faults
    cost = present = served = 0.0
    for index, (site, allotment) in enumerate(zip(problem.sites, split.sites, strict=True)):
        service, pattern = site.service or problem.service, allotment.pattern
        users = {route.client for route in split.routes if site.name in dict(route.weights)}
        trips_s = {name: clients[name].round_trips_s[index] for name in users | dict(allotment.loads).keys()}
        if None in trips_s.values() or (trips_s and not allotment.replicas):
            faults.append(f"site {site.name} has a client that cannot use it")
        if not allotment.replicas:
            continue
        faults += [f"site {site.name} {fault}" for fault in _limit_faults(site, service, allotment)]
        load = sum(amount for _, amount in allotment.loads)
        time_s = _time_s(service, pattern, load)
        delay_s = max((trips_s[name] or 0.0 for name, _ in allotment.loads), default=0.0)
        if time_s is None:
            faults.append(f"site {site.name} cannot keep up")
        elif problem.goal == Goal.LEAST_COST and not _meets(service, problem.target, pattern, load, delay_s):
            faults.append(f"site {site.name} misses the target")
        cost += float(np.dot(site.prices, pattern.active))
        cost += float(np.dot(site.passive_prices, pattern.passive)) if site.passive_prices else 0.0
        present += sum(
            amount * ((trips_s[name] or 0.0) + (time_s or 0.0)) for name, amount in allotment.loads
        )
        served += load
    for client, route in zip(problem.clients, split.routes, strict=True):
        faults += [f"client {client.name} {fault}" for fault in _client_faults(client, route, split)]
    return faults + list(_total_faults(problem, split, cost, present / served if served else None))


def _shape_faults(problem: Problem, split: Split) -> Iterator[str]:
    sites, clients = [site.name for site in problem.sites], [client.name for client in problem.clients]
    if [each.site for each in split.sites] != sites or [each.client for each in split.routes] != clients:
        yield "the sites or the clients are not the problem's"
    named = [(each.loads, clients) for each in split.sites] + [(each.weights, sites) for each in split.routes]
    if not all(name in known and amount > 0 for amounts, known in named for name, amount in amounts):
        yield "a load or a weight has an unknown name, or is not positive"
    by_role = [counts for each in split.sites for counts in (each.pattern.active, each.pattern.passive)]
    if any(len(counts) != problem.tiers or min(counts) < 0 for counts in by_role):
        yield "a pattern lacks a count for each tier"


def _limit_faults(site: Site, service: Service, allotment: Allotment) -> Iterator[str]:
    pattern = allotment.pattern
    if site.closed:
        yield "is closed"
    if site.most_replicas is not None and allotment.replicas > site.most_replicas:
        yield "has too many replicas"
    if site.passive_prices is None and any(pattern.passive):
        yield "cannot have passive replicas"
    if site.patterns and pattern not in site.patterns:
        yield "runs none of its patterns"
    tiers: tuple[Profile | Station, ...] = (service,) if isinstance(service, Profile) else service.stations
    for index, tier in enumerate(tiers):
        caps = (tier.max_replicas, site.most_by_tier[index] if site.most_by_tier else None)
        count = pattern.active[index] + pattern.passive[index]
        if pattern.active[index] < tier.min_replicas or any(cap is not None and count > cap for cap in caps):
            yield f"is outside the limits of tier {index}"


def _time_s(service: Service, pattern: Pattern, load: float) -> float | None:
    if not isinstance(service, Profile):
        found = predict(replace(service, arrival_rate=load), Target(), pattern)
        return found.mean_response_time_s if found.meets_target else None
    loads, times_s = zip(*service.points, strict=True)
    if not pattern.active[0] or load > pattern.active[0] * loads[-1] * (1 + _TOLERANCE):
        return None
    return float(np.interp(load / pattern.active[0], loads, times_s))


def _meets(service: Service, target: Target, pattern: Pattern, load: float, delay_s: float) -> bool:
    if isinstance(service, Profile):
        time_s = (_time_s(service, pattern, load) or 0.0) + delay_s
        return time_s <= (target.response_time_s or math.inf) * (1 + 1e-9)
    return any(
        predict_delayed(replace(service, arrival_rate=each), target, pattern, delay_s).meets_target
        for each in (load, load * (1 - 1e-9))
    )


def _client_faults(client: Client, route: Route, split: Split) -> Iterator[str]:
    loads = {each.site: dict(each.loads).get(client.name, 0.0) for each in split.sites}
    weights, served = dict(route.weights), sum(loads.values())
    short = sum(each.demand for each in split.short if each.client == client.name)
    if any(each.client == client.name for each in split.unreachable):
        if served or short:
            yield "is unreachable, and yet has load or is short"
    elif not math.isclose(served + short, client.demand, rel_tol=_TOLERANCE):
        yield "has loads and a shortage that do not add up to its demand"
    trips = zip(split.sites, client.round_trips_s, strict=True)
    has_site = any(each.replicas and trip_s is not None for each, trip_s in trips)
    if not math.isclose(sum(weights.values()), has_site):
        yield "has weights that do not add up to 1"
    elif served and any(abs(load / served - weights.get(n, 0.0)) > _TOLERANCE for n, load in loads.items()):
        yield "has weights that differ from its loads"


def _total_faults(problem: Problem, split: Split, cost: float, mean_s: float | None) -> Iterator[str]:
    if problem.budget is not None and sum(each.replicas for each in split.sites) > problem.budget:
        yield "the replicas are over the budget"
    if not math.isclose(split.cost, cost, rel_tol=_TOLERANCE):
        yield f"the cost is {cost:g}"
    if not math.isclose(split.mean_response_time_s or 0.0, mean_s or 0.0, rel_tol=_TOLERANCE):
        yield f"the mean response time is {mean_s}"
    reached = cost if problem.goal == Goal.LEAST_COST else mean_s or 0.0
    if split.bound is not None and split.bound > reached * (1 + _TOLERANCE):
        yield "the bound is above what was reached"
