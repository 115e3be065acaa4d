"""What nodes and quotas can hold."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from tierwise_optimizer.checker.replicas import Layout, Placed, name_of
from tierwise_optimizer.problem import Problem, Quota, Resources, Role


def node_faults(problem: Problem, layout: Layout) -> Iterator[str]:
    hosted: dict[str, list[Placed]] = defaultdict(list)
    for placed in layout.values():
        for name in placed.everywhere:
            hosted[name].append(placed)
    for node in problem.nodes:
        if any(placed.new[node.name] for placed in hosted[node.name]):
            yield from _room_faults(node.name, node.room, hosted[node.name])
            yield from _limit_faults(problem, node.name, hosted[node.name])


def _room_faults(node: str, room: Resources, hosted: list[Placed]) -> Iterator[str]:
    load: Counter[str] = Counter()
    pool: Counter[str] = Counter()
    for placed in hosted:
        for resource, amount in placed.tier.replicas(placed.group.role).demand.items():
            load[resource] += amount * placed.everywhere[node]
        if placed.group.role is Role.PASSIVE:
            pool |= Counter(placed.tier.promotion)
    if over := sorted(
        resource for resource, amount in (load + pool).items() if amount > room.get(resource, 0)
    ):
        yield f"{node} is over capacity in {', '.join(over)}"


def _limit_faults(problem: Problem, node: str, hosted: list[Placed]) -> Iterator[str]:
    services = len({placed.group.service for placed in hosted})
    if problem.max_services_per_node is not None and services > problem.max_services_per_node:
        yield f"{node} runs {services} services"
    passive = [placed for placed in hosted if placed.group.role is Role.PASSIVE]
    passive_count = sum(placed.everywhere[node] for placed in passive)
    if passive_count > problem.max_passive_per_node and any(placed.new[node] for placed in passive):
        yield f"{node} runs {passive_count} passive replicas"
    per_tier: Counter[tuple[str, str]] = Counter()
    for placed in hosted:
        per_tier[placed.group.service, placed.group.tier] += placed.everywhere[node]
    for placed in hosted:
        if not placed.new[node]:
            continue
        count = per_tier[placed.group.service, placed.group.tier]
        if count > placed.tier.max_per_node:
            yield f"{node} runs {count} replicas of {placed.group.service}/{placed.group.tier}"
        eligible = placed.tier.replicas(placed.group.role).eligible
        if eligible is not None and node not in eligible:
            yield f"{node} is not eligible for {name_of(placed.group)}"


def quota_faults(quota: Quota, layout: Layout) -> Iterator[str]:
    for resource, room in quota.room.items():
        takers = [(layout[group], usage.get(resource, 0)) for group, usage in quota.usage.items()]
        taken = sum(amount * placed.everywhere.total() for placed, amount in takers)
        if taken > room and any(amount and placed.new for placed, amount in takers):
            yield f"quota {quota.name} is exceeded in {resource}"
