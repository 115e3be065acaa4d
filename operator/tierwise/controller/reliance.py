"""The replicas that a service's weights count on. None of them may stop until its traffic has left."""

from collections import Counter

Basis = Counter[tuple[str, str]]
"""Replicas by site and tier."""


class Reliance:
    """It has no clock. Nothing is known of an earlier leader's weights, so at first they count on all."""

    def __init__(self) -> None:
        self._in_force: Basis | None = None
        self._draining: list[tuple[Basis | None, float]] = []

    def attempt(self, basis: Basis) -> None:
        """Before weights are written, since a write that fails may yet have arrived."""
        if self._in_force is not None:
            self._in_force = self._in_force | basis

    def confirm(self, basis: Basis, drained_at_s: float) -> None:
        """The weights for this basis are written everywhere."""
        if self._in_force is None or self._in_force - basis:
            self._draining.append((self._in_force, drained_at_s))
        self._in_force = basis

    def needed(self, now_s: float) -> Basis | None:
        """None stands for all that run."""
        self._draining = [each for each in self._draining if each[1] > now_s]
        needed = Basis()
        for basis in (self._in_force, *(basis for basis, _ in self._draining)):
            if basis is None:
                return None
            needed |= basis
        return needed
