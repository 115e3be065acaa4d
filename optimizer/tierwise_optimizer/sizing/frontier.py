"""Finds non-dominated patterns: all of them, or more than a limit, starting with the cheap ones."""

import numpy as np

from tierwise_optimizer.sizing.space import Counts, Space, replaced


def explore(space: Space, seeds: list[Counts], limit: int) -> set[Counts]:
    """The whole frontier, unless it has more than `limit` patterns. The seeds must be on it."""
    found = set(seeds)
    waiting = list(dict.fromkeys(seeds))
    visited = 0
    while waiting and len(found) <= limit:
        if visited >= len(seeds):
            waiting.sort(key=space.weight)
        for neighbour in _neighbours(space, waiting.pop(0)):
            if neighbour not in found:
                found.add(neighbour)
                waiting.append(neighbour)
        visited += 1
    if len(found) <= limit:
        _complete(space, found, limit)
    return found


def _neighbours(space: Space, counts: Counts) -> list[Counts]:
    """For each tier and role, a pattern that does with fewer of them, as a short node pool would ask."""
    neighbours = []
    for axis, (count, least) in enumerate(zip(counts, space.bottom, strict=True)):
        if count > least:
            ceiling = replaced(space.top, axis, count - max((count - least) // 8, 1))
            neighbours.append(_minimal_near(space, counts, ceiling, axis))
    return [neighbour for neighbour in neighbours if neighbour is not None]


def _minimal_near(space: Space, counts: Counts, ceiling: Counts, turn: int) -> Counts | None:
    strides = [max((count - least) // 32, 1) for count, least in zip(counts, space.bottom, strict=True)]
    grown = space.grow(counts, ceiling, strides)
    if grown is None:
        return None
    # What is given back last tends to stay, so the dearest go first and equals take turns.
    axes = sorted(
        range(len(counts)), key=lambda axis: (-space.weights[axis], (turn - axis - 2) % len(counts))
    )
    return space.minimal(space.lower(grown, counts, axes))


def _complete(space: Space, found: set[Counts], limit: int) -> None:
    """Adds what exchanges missed. Any such pattern lies under a ceiling that shuts out all the known ones."""
    known = sorted(found, key=lambda counts: (space.weight(counts), counts))
    ceilings = [space.top]
    for counts in known:
        ceilings = _shut_out(space, ceilings, counts)
    while ceilings and len(found) <= limit:
        missed = _minimal_near(space, known[0], ceilings[-1], 0)
        if missed is None:
            ceilings.pop()
        else:
            found.add(missed)
            ceilings = _shut_out(space, ceilings, missed)


def _shut_out(space: Space, ceilings: list[Counts], counts: Counts) -> list[Counts]:
    """The highest ceilings, under the given ones, that exclude `counts` and still admit some pattern."""
    rows = np.array(ceilings).reshape(-1, len(counts))
    admits = np.all(rows >= counts, axis=1)
    kept = [ceiling for ceiling, admitted in zip(ceilings, admits.tolist(), strict=True) if not admitted]
    for axis, count in enumerate(counts):
        if count == space.bottom[axis]:
            continue
        lowered = rows[admits]
        lowered[:, axis] = count - 1
        # Only a ceiling of the same height on this axis can cover a lowered one.
        rivals = np.concatenate([lowered, rows[rows[:, axis] == count - 1]])
        highest = [tuple(row.tolist()) for row in lowered if (rivals >= row).all(axis=1).sum() == 1]
        kept.extend(ceiling for ceiling in highest if space.within(ceiling) is not None)
    return kept
