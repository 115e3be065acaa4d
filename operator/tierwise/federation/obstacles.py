"""The tiers that a peer has turned away, and when to ask again."""

import math
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass

from tierwise.snapshot.outposts import TierKey

_LONGEST_MESSAGE = 1024
_MOST_DOUBLINGS = 4


@dataclass(frozen=True)
class _Obstacle:
    message: str
    revision: str
    due: float


class Obstacles:
    """A pause doubles while the same template meets obstacles. A new template is tried at once."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._standing: dict[TierKey, _Obstacle] = {}
        self._failures: dict[TierKey, tuple[str, int]] = {}

    def __contains__(self, key: TierKey) -> bool:
        return key in self._standing

    @property
    def messages(self) -> dict[TierKey, str]:
        return {key: each.message for key, each in self._standing.items()}

    @property
    def next_due(self) -> float:
        return min((each.due for each in self._standing.values()), default=math.inf)

    def is_due(self, key: TierKey, revision: str) -> bool:
        standing = self._standing.get(key)
        return standing is not None and (standing.revision != revision or self._clock() >= standing.due)

    def recall(self, key: TierKey, message: str) -> None:
        """One that an earlier leader met."""
        self._standing[key] = _Obstacle(message, "", self._clock())

    def meet(self, key: TierKey, revision: str, message: str, first_pause_s: float) -> bool:
        """True if it is news."""
        if key in self and not self.is_due(key, revision):
            return False
        is_news = key not in self
        failed, count = self._failures.get(key, (revision, 0))
        count = min(count, _MOST_DOUBLINGS) if failed == revision else 0
        self._failures[key] = revision, count + 1
        due = self._clock() + first_pause_s * 2**count
        self._standing[key] = _Obstacle(message[:_LONGEST_MESSAGE], revision, due)
        return is_news

    def lift(self, key: TierKey) -> None:
        self._standing.pop(key, None)

    def keep_only(self, keys: Collection[TierKey]) -> None:
        self._standing = {key: each for key, each in self._standing.items() if key in keys}
        self._failures = {key: each for key, each in self._failures.items() if key in keys}
