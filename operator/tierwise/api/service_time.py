"""How a tier's service times vary around their mean."""

from tierwise.api.model import Spec


class ServiceTime(Spec):
    pass
