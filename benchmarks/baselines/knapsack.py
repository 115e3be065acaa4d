"""The heuristic of Konstanteli et al., section 5: a knapsack over capacity, with first fit as its test.

It is given every advantage that the paper leaves open. First fit meets the hosts in the order of their
weighted cost for a unit of capacity, takes a service's largest replicas first, and is tried again with each
component kept to one subnet.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from benchmarks.admission_cases import Allocation, Case, Request

_Components = list[dict[int, int]]


@dataclass(frozen=True)
class _Entry:
    """The greatest gain that was found for one total capacity."""

    gain: float
    allocation: list[_Components]
    taken: dict[int, int]  # by host


def knapsack(case: Case) -> Allocation:
    order = sorted(
        range(len(case.hosts)), key=lambda at: case.hosts[at].weighted_cost / case.hosts[at].capacity
    )
    most, table = sum(host.capacity for host in case.hosts), {0: _Entry(0, [], {})}
    for request in case.requests:
        nothing: _Components = [{} for _ in request.sizes]
        grown = {used: _Entry(e.gain, [*e.allocation, nothing], e.taken) for used, e in table.items()}
        for counts, worth in sorted(request.combinations(), key=lambda pair: -pair[1]):
            size = sum(count * each for count, each in zip(counts, request.sizes, strict=True))
            for used, entry in table.items():
                rival = grown.get(used + size)
                if used + size > most or (rival and rival.gain >= entry.gain + worth):
                    continue
                for is_compact in (False, True):
                    taken = dict(entry.taken)
                    if components := _first_fit(case, order, request, counts, taken, is_compact):
                        grown[used + size] = _Entry(
                            entry.gain + worth, [*entry.allocation, components], taken
                        )
                        break
        table = grown
    return max((entry.allocation for entry in table.values()), key=case.objective)


def _first_fit(
    case: Case,
    order: list[int],
    request: Request,
    counts: Sequence[int],
    taken: dict[int, int],
    is_compact: bool,
) -> _Components | None:
    components: _Components = [{} for _ in counts]
    for at in sorted(range(len(counts)), key=lambda at: -request.sizes[at]):
        hosts = {host for other in _rivals(request.other_hosts, at) for host in components[other]}
        subnets = {
            case.hosts[h].subnet for other in _rivals(request.other_subnets, at) for h in components[other]
        }
        left, home = counts[at], None
        for number in order:
            if not left:
                break
            host = case.hosts[number]
            count = min(
                left, (host.capacity - taken.get(number, 0)) // request.sizes[at], counts[at] - (at == 0)
            )
            if count and number not in hosts and host.subnet not in subnets and home in (None, host.subnet):
                components[at][number], left = count, left - count
                taken[number] = taken.get(number, 0) + count * request.sizes[at]
                home = host.subnet if is_compact else None
        if left:
            return None
    return components


def _rivals(pairs: Sequence[tuple[int, int]], component: int) -> list[int]:
    return [first + second - component for first, second in pairs if component in (first, second)]
