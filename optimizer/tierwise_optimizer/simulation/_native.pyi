from collections.abc import Sequence

from tierwise_optimizer.queueing.arrays import Floats

class ServiceTimes:
    @staticmethod
    def memoryless() -> ServiceTimes: ...
    @staticmethod
    def lognormal(variation: float, /) -> ServiceTimes: ...
    @staticmethod
    def among(samples: Sequence[float], /) -> ServiceTimes: ...

def response_times(
    times: Sequence[ServiceTimes], states: Floats, seeds: Sequence[int], requests: int, /
) -> Floats:
    """A row for each seed. `states` holds, by seed and tier, the numbers of `Tier` in run.h."""
