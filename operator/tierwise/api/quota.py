"""The parts that we read of a ResourceQuota."""

from tierwise.api.pods import Object


class Quota(Object):
    pass
