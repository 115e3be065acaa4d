"""The offers that `plan` has time for. `explain` gives any service's."""

import time
from itertools import count

from tierwise.decision.advisor import Advisor
from tierwise.decision.outcome import Decision

_MOST_OFFERS = 10
_SHARE_OF_THE_TIME_LIMIT = 0.25


def with_offers(decision: Decision, time_limit_s: float) -> Decision:
    """The first is always worked out."""
    asked, until = count(), time.monotonic() + _SHARE_OF_THE_TIME_LIMIT * time_limit_s

    def is_wanted(_: object) -> bool:
        earlier = next(asked)
        return not earlier or (earlier < _MOST_OFFERS and time.monotonic() < until)

    return Advisor().advised(decision, is_wanted)
