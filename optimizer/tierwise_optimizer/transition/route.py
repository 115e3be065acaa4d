"""The order of the moves.

A better plan says nothing of the way there: its replicas may have to trade places on full nodes. So we look
for an order in which every replica has room while its predecessor still runs, and keep only what pays.
"""

from collections import Counter
from collections.abc import Iterator

from tierwise_optimizer.problem import Group, Problem
from tierwise_optimizer.transition.running import Move, Places, Running

_LONGEST_CHAIN = 3
_MOST_TRIALS = 20_000
_ROUNDING = 1e-9


def moves_towards(problem: Problem, movable: Places, wanted: Places, min_gain: float) -> tuple[Move, ...]:
    """`wanted` is where a better plan has the `movable` replicas.

    Replicas that crowd a node move at any price. The other moves together save more than `min_gain` each.
    """
    routes = (_Route(problem, movable, wanted, strays_first=first).best(min_gain) for first in (False, True))
    return min(routes)[1]


class _Route:
    """Empties, one by one, the nodes that the better plan does without.

    A replica goes where that plan wants it, if need be after others have made way. Or it strays to any other
    node that stays on, which takes fewer moves but may spoil a tight packing. None moves twice.
    """

    def __init__(self, problem: Problem, movable: Places, wanted: Places, *, strays_first: bool) -> None:
        self._running, self._wanted = Running(problem), wanted
        self._unmoved = {group: Counter(nodes) for group, nodes in movable.items()}
        self._fixed = {group: self._running.places[group] - nodes for group, nodes in movable.items()}
        kept = {node for nodes in wanted.values() for node in nodes}
        for group, nodes in self._running.places.items():
            kept.update(self._fixed.get(group, nodes))
        self._kept = sorted(kept)
        self._tactics = (self._stray, self._make_way) if strays_first else (self._make_way, self._stray)
        self._moves: list[Move] = []
        self._trials = 0

    def best(self, min_gain: float) -> tuple[float, tuple[Move, ...]]:
        running = self._running
        for group in sorted(self._unmoved):
            for node in sorted(self._unmoved[group].elements()):
                if running.crowding(group, node) and self._unmoved[group][node]:
                    self._relocate(group, node, (node,))
        best = running.cost() + min_gain * len(self._moves), tuple(self._moves)
        spare = {node for node, groups in running.hosted.items() if groups and running.nodes[node].cost}
        for node in sorted(spare.difference(self._kept), key=self._promise):
            made = len(self._moves)
            if not all(self._relocate(group, node, (node,)) for group in self._largest_first(node)):
                self._undo(made)
            elif (value := running.cost() + min_gain * len(self._moves)) < best[0] - _ROUNDING:
                best = value, tuple(self._moves)
        return best

    def _promise(self, node: str) -> tuple[float, str]:
        return -self._running.nodes[node].cost / self._running.hosted[node].total(), node

    def _largest_first(self, node: str) -> list[Group]:
        room = self._running.nodes[node].room

        def share(group: Group) -> float:
            demand = self._running.tiers[group].replicas(group.role).demand
            return max((amount / max(1, room.get(name, 0)) for name, amount in demand.items()), default=0)

        return sorted(self._running.hosted[node].elements(), key=lambda group: (-share(group), group))

    def _relocate(self, group: Group, source: str, chain: tuple[str, ...]) -> bool:
        if not self._unmoved[group][source] or self._trials > _MOST_TRIALS:
            return False
        return any(self._try(Move(group, source, goal)) for goal in self._goals(group, chain)) or any(
            tactic(group, source, chain) for tactic in self._tactics
        )

    def _goals(self, group: Group, chain: tuple[str, ...]) -> Iterator[str]:
        """Those that are paid for come first."""
        vacant = self._wanted[group] + self._fixed[group] - self._running.places[group]
        return iter(
            sorted(vacant.keys() - set(chain), key=lambda node: (not self._running.hosted[node], node))
        )

    def _stray(self, group: Group, source: str, chain: tuple[str, ...]) -> bool:
        running = self._running
        goals = (node for node in self._kept if node not in chain and running.has_room(group, node))
        return any(
            self._try(Move(group, source, goal))
            for goal in sorted(goals, key=lambda node: not running.hosted[node])
        )

    def _make_way(self, group: Group, source: str, chain: tuple[str, ...]) -> bool:
        for goal in self._goals(group, chain) if len(chain) < _LONGEST_CHAIN else ():
            made = len(self._moves)
            for other in self._largest_first(goal):
                is_unwanted = other in self._unmoved and (
                    self._running.places[other][goal] > self._wanted[other][goal] + self._fixed[other][goal]
                )
                if (
                    is_unwanted
                    and self._relocate(other, goal, (*chain, goal))
                    and self._try(Move(group, source, goal))
                ):
                    return True
            self._undo(made)
        return False

    def _try(self, move: Move) -> bool:
        self._trials += 1
        if not self._running.allows(move):
            return False
        self._running.make(move)
        self._unmoved[move.group][move.source] -= 1
        self._moves.append(move)
        return True

    def _undo(self, made: int) -> None:
        while len(self._moves) > made:
            group, source, goal = self._moves.pop()
            self._running.make(Move(group, goal, source))
            self._unmoved[group][source] += 1
