"""Quotas with their groups numbered, one for each resource that they limit."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from tierwise_optimizer.problem import Group, Problem

# Room is cut off here and usage just above the room, so that an absurd request overflows nothing.
_LARGEST_AMOUNT = 2**50


@dataclass(frozen=True, eq=False)
class IndexedQuota:
    """`usage` is by group, without zeros, and in the largest unit that divides it all."""

    name: str
    resource: str
    room: int
    usage: Mapping[int, int]


def index_quotas(problem: Problem, numbers: Mapping[Group, int]) -> Iterator[IndexedQuota]:
    for quota in problem.quotas:
        for resource, room in sorted(quota.room.items()):
            taken = ((numbers[group], amounts.get(resource, 0)) for group, amounts in quota.usage.items())
            usage = {group: amount for group, amount in sorted(taken) if amount > 0}
            if unit := math.gcd(*usage.values()):
                most = min(max(room, 0) // unit, _LARGEST_AMOUNT)
                usage = {group: min(amount // unit, most + 1) for group, amount in usage.items()}
                yield IndexedQuota(quota.name, resource, most, usage)
