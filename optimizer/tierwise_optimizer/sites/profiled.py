"""Capacity from a measured profile."""

import math

from tierwise_optimizer.problem import Pattern
from tierwise_optimizer.sites.capacity import CapacityModel, Sized, all_active
from tierwise_optimizer.sites.curves import Curve, ProfileCurve
from tierwise_optimizer.sites.problem import Profile, Site
from tierwise_optimizer.sites.split import Unreachable
from tierwise_optimizer.sizing import MAX_REPLICAS, Target

_ONE = all_active([1])


class Profiled(CapacityModel):
    def __init__(self, site: Site, target: Target, profile: Profile) -> None:
        self._profile = profile
        most = MAX_REPLICAS if profile.max_replicas is None else profile.max_replicas
        super().__init__(site, target, [max(profile.min_replicas, 1)], [most])

    def tier_curve(self, tier: int, count: int, as_fast_as: int | None = None) -> Curve:
        return ProfileCurve(self._profile, count)

    def scales_evenly(self, tier: int) -> bool:
        return True

    def usage(self, pattern: Pattern, load: float, delay_s: float) -> float:
        return (self.mean_s(pattern, load) + delay_s) / (self.target.response_time_s or math.inf)

    def derive(self, load: float, delay_s: float) -> Sized | None:
        each = self.capacity(_ONE, delay_s)
        needed = max(math.ceil(load / each * (1 - 1e-8)) if each else 0, self.least[0])
        for pattern in (all_active([needed]), all_active([needed + 1])):
            if self.allows(pattern) and self.meets(pattern, load, delay_s):
                return Sized(pattern, self.cost(pattern))
        return None

    def cost_per_load(self, delay_s: float, most_load: float) -> float:
        each = self.capacity(_ONE, delay_s)
        return self.site.prices[0] / each * (1 - 1e-8) if each else 0.0

    def at_best(self, client: str, pattern: Pattern, delay_s: float) -> Unreachable:
        return Unreachable(client, self.site.name, self.mean_s(pattern, 0.0) + delay_s)
