"""Quotas with their groups numbered, one for each resource that they limit."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from tierwise_optimizer.problem import Group, Problem

# Room is cut off to keep sums below this, and usage just above the room, so that nothing overflows.
_LARGEST_SUM = 2**60


@dataclass(frozen=True, eq=False)
class IndexedQuota:
    """`usage` is by group, without zeros, and in the largest unit that divides it all."""

    name: str
    resource: str
    room: int
    usage: Mapping[int, int]


def index_quotas(
    problem: Problem, numbers: Mapping[Group, int], most: Sequence[int]
) -> Iterator[IndexedQuota]:
    """`most` is by group its largest count. A quota that holds even those is left out."""
    for quota in problem.quotas:
        for resource, limit in sorted(quota.room.items()):
            taken = ((numbers[group], amounts.get(resource, 0)) for group, amounts in quota.usage.items())
            usage = {group: amount for group, amount in sorted(taken) if amount > 0 and most[group]}
            total = sum(amount * most[group] for group, amount in usage.items())
            if total > (room := max(limit, 0)):
                unit = math.gcd(*usage.values())
                room //= unit
                if total // unit > _LARGEST_SUM:
                    room = min(room, _LARGEST_SUM // sum(most[group] for group in usage))
                usage = {group: min(amount // unit, room + 1) for group, amount in usage.items()}
                yield IndexedQuota(quota.name, resource, room, usage)
