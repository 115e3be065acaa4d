"""The methods that a search may use. Only the benchmarks use anything but the default."""

from dataclasses import dataclass

from tierwise_optimizer.placement._native import Operator, Removal, Repair

# The size of the part that an operator works on, in rows of a master problem.
_INSERTION_ROWS = (80,)
_PATTERN_ROWS = (120, 240)


@dataclass(frozen=True)
class Methods:
    """`patterns` is column generation over whole problems and blocks; `direct` is CP-SAT on
    neighbourhoods.
    """

    patterns: bool = True
    direct: bool = True
    removals: tuple[Removal, ...] = tuple(Removal.__members__.values())
    repairs: tuple[Repair, ...] = tuple(Repair.__members__.values())
    node_swaps: bool = True
    peer_swaps: bool = True
    adaptive: bool = True

    def operators(self) -> list[Operator]:
        """Column generation takes whole nodes apart, so it goes only with the removals that choose nodes."""
        whole = (Removal.WORST_NODES, Removal.RELATED_SERVICES)
        return [
            Operator(removal, repair, rows, self.node_swaps, self.peer_swaps)
            for repair in self.repairs
            for removal in self.removals
            if repair != Repair.PATTERNS or removal in whole
            for rows in (_PATTERN_ROWS if repair == Repair.PATTERNS else _INSERTION_ROWS)
        ]
