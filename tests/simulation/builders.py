"""Service times, and workloads that have them."""

from tests.sizing.builders import a_workload
from tierwise_optimizer.sizing import Distribution, Model, ServiceTime

EXPONENTIAL = ServiceTime()
CONSTANT = ServiceTime(Distribution.CONSTANT)
# A cache: nine quick hits to one slow miss.
CACHED = ServiceTime(Distribution.EMPIRICAL, samples=(2,) * 9 + (36,))
CACHED_SQUARE = 0.1 * (9 * 2**2 + 36**2) / 5.4**2


def lognormal(variation):
    return ServiceTime(Distribution.LOGNORMAL, variation)


def simulated(service_time, arrival_rate, *rates, **options):
    return a_workload(arrival_rate, *rates, model=Model.SIMULATION, service_time=service_time, **options)
