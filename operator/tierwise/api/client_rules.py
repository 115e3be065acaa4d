"""What a service with clients may not have, and what only such a one may."""

from typing import TYPE_CHECKING

from tierwise.api.model import FieldFault, repeats

if TYPE_CHECKING:
    from tierwise.api.service import ServiceSpec

_NOT_WITH_CLIENTS = {
    "demand": "demand",
    "rules": "rules",
    "value": "value",
    "maxHourlyCost": "max_hourly_cost",
}
_ONLY_WITH_CLIENTS = ("routing", "profile")
_POLICY = "a service with clients needs a policyRef"
_OPTIONAL = "an optional tier cannot be combined with clients"
_ENTRY = "routing.tier must name a tier of the service"
_SHARED_RULE = "two clients cannot share a rule of an httpRoute"
_PROFILED = (
    "a profile stands for a single tier that has no serviceRate, serviceTime, prometheus, concurrency, "
    "visits or overheadPercent"
)


def _excluded(field: str) -> str:
    return f"{field} cannot be combined with clients"


def _needs_clients(field: str) -> str:
    return f"{field} needs clients"


CLIENT_RULES = (
    *((f"!has(self.clients) || !has(self.{field})", _excluded(field)) for field in _NOT_WITH_CLIENTS),
    *((f"has(self.clients) || !has(self.{field})", _needs_clients(field)) for field in _ONLY_WITH_CLIENTS),
    ("!has(self.clients) || has(self.policyRef)", _POLICY),
    ("!has(self.clients) || self.tiers.all(t, !t.optional)", _OPTIONAL),
    (
        "!has(self.routing) || !has(self.routing.tier) || self.tiers.exists(t, t.name == self.routing.tier)",
        _ENTRY,
    ),
    (
        "!has(self.clients) || self.clients.all(c, !has(c.httpRoute) || "
        "self.clients.exists_one(d, has(d.httpRoute) && d.httpRoute == c.httpRoute))",
        _SHARED_RULE,
    ),
    (
        "!has(self.profile) || size(self.tiers) == 1 && self.tiers.all(t, !has(t.serviceRate) && "
        "!has(t.serviceTime) && !has(t.prometheus) && t.concurrency == 1 && double(t.visits) == 1.0 && "
        "double(t.overheadPercent) == 0.0)",
        _PROFILED,
    ),
)


def client_faults(spec: "ServiceSpec") -> list[FieldFault]:
    if spec.clients is None:
        return [((field,), _needs_clients(field)) for field in _ONLY_WITH_CLIENTS if getattr(spec, field)]
    faults = repeats("clients", ("name",), [client.name for client in spec.clients])
    faults += [
        ((field,), _excluded(field))
        for field, name in _NOT_WITH_CLIENTS.items()
        if getattr(spec, name) is not None
    ]
    faults += [(("tiers", at, "optional"), _OPTIONAL) for at, tier in enumerate(spec.tiers) if tier.optional]
    routes = [client.http_route for client in spec.clients]
    faults += [
        (("clients", at, "httpRoute"), _SHARED_RULE)
        for at, route in enumerate(routes)
        if route and route in routes[:at]
    ]
    if spec.policy_ref is None:
        faults.append((("policyRef",), _POLICY))
    if spec.routing and spec.routing.tier not in (None, *(tier.name for tier in spec.tiers)):
        faults.append((("routing", "tier"), _ENTRY))
    first, *others = spec.tiers
    is_modelled = first.service_rate or first.service_time or first.prometheus or first.overhead_percent
    if spec.profile and (others or is_modelled or (first.concurrency, first.visits) != (1, 1)):
        faults.append((("profile",), _PROFILED))
    return faults
