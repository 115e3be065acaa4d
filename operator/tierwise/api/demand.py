"""The load on a service, as it is stated and as it is measured."""

from pydantic import Field

from tierwise.api.model import Spec


class Demand(Spec):
    requests_per_second: float = Field(ge=0)
    """The rate at which requests arrive at the service."""


class TierMeasurement(Spec):
    pass


class DemandStatus(Spec):
    pass
