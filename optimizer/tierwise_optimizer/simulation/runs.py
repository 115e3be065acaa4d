"""The door to the compiled event loop."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from tierwise_optimizer.queueing.arrays import Floats
from tierwise_optimizer.queueing.service_time import ServiceTime
from tierwise_optimizer.simulation import _native

_REQUESTS_IN_BATCH = 2**16


def response_times(
    service_times: Sequence[ServiceTime], states: Floats, seeds: Sequence[int], requests: int
) -> Iterator[Floats]:
    """A run of that many requests for each seed, in batches, so that no effort runs out of memory."""
    samplers = [_sampler(each) for each in service_times]
    batch = max(_REQUESTS_IN_BATCH // requests, 1)
    for first in range(0, len(seeds), batch):
        rows = slice(first, first + batch)
        yield _native.response_times(samplers, states[rows], seeds[rows], requests)


@lru_cache(maxsize=128)
def _sampler(service_time: ServiceTime) -> _native.ServiceTimes:
    if service_time.is_exponential:
        return _native.ServiceTimes.memoryless()
    if service_time.variation is not None:
        return _native.ServiceTimes.lognormal(service_time.variation)
    return _native.ServiceTimes.among(service_time.relative_samples)
