"""The traffic between tiers, and the network that carries it."""

import re
from typing import Annotated, NamedTuple, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from tierwise.api.demand import Query
from tierwise.api.model import DNS_NAME, DNS_PART, FieldFault, LabelKey, Spec, cel, refuse, repeats
from tierwise.api.units import Bandwidth, Duration

OUTSIDE = "Outside"
"""No tier's name has a capital."""
MOST_FLOWS = 256
MOST_LEVELS = 8
_GB_IN_AN_HOUR_AT_1_GBIT = 3600 / 8

_END = rf"^({OUTSIDE}|(({DNS_PART}/)?{DNS_NAME}/)?{DNS_PART})$"
_SOME_FIGURE = "give bandwidth, prometheus or both"
_OWN_END = "from or to must be a tier of this service, by its name alone"
_FORMS = f"a tier of the service, {OUTSIDE}, service/tier or namespace/service/tier"


class End(NamedTuple):
    """A tier, with its service as namespace/name."""

    service: str
    tier: str

    @classmethod
    def of(cls, text: str, namespace: str, service: str) -> "End | None":
        """As that service names it. None is outside."""
        if text == OUTSIDE:
            return None
        *given, tier = text.split("/")
        return cls("/".join(([namespace, service], [namespace, *given], given)[len(given)]), tier)


def _is_own(end: str) -> bool:
    return end != OUTSIDE and "/" not in end


def _is_own_in_cel(end: str) -> str:
    return f"({end} != '{OUTSIDE}' && !{end}.contains('/'))"


def _checked_end(text: str) -> str:
    if not re.fullmatch(_END, text):
        raise ValueError(f"{text[:64]!r} is not {_FORMS}")
    return text


_End = Annotated[
    str, Field(max_length=381, json_schema_extra={"pattern": _END}), AfterValidator(_checked_end)
]


class FlowMeasurement(Spec):
    query: Query
    """PromQL that gives one number: the bits a second, over all replicas."""


class Flow(Spec):
    model_config = ConfigDict(
        json_schema_extra=cel(
            ("has(self.bandwidth) || has(self.prometheus)", _SOME_FIGURE),
            (f"{_is_own_in_cel('self.from')} || {_is_own_in_cel('self.to')}", _OWN_END),
        )
    )

    source: _End = Field(alias="from")
    """The tier that sends: one of this service, Outside, service/tier or namespace/service/tier."""
    target: _End = Field(alias="to")
    """The tier that receives, named in the same way."""
    bandwidth: Bandwidth | None = None
    """Bits a second, spread evenly over the active replicas. With a query, it is used until there is a
    measurement."""
    prometheus: FlowMeasurement | None = None
    """Measures the bandwidth."""
    dead_band_percent: float | None = Field(None, ge=0, lt=100)
    """A measurement within this much of the figure in use changes nothing. The default is 10."""
    scale_down_window: Duration | None = None
    """How long measurements must stay lower before the figure in use follows them. The default is 5m."""

    @model_validator(mode="after")
    def _rules(self) -> Self:
        faults: list[FieldFault] = []
        if self.bandwidth is None and self.prometheus is None:
            faults.append((("bandwidth",), _SOME_FIGURE))
        if not (_is_own(self.source) or _is_own(self.target)):
            faults.append(((), _OWN_END))
        refuse(faults)
        return self

    @property
    def name(self) -> str:
        """Its measurement is stored under this."""
        return f"{self.source} to {self.target}"


TRAFFIC_RULES = tuple(
    (
        f"!has(self.traffic) || self.traffic.all(f, !{_is_own_in_cel(end)} || "
        f"self.tiers.exists(t, t.name == {end}))",
        f"each end of the traffic must be {_FORMS}",
    )
    for end in ("f.from", "f.to")
)


def flow_faults(flows: list[Flow], tiers: set[str]) -> list[FieldFault]:
    return repeats("traffic", (), [flow.name for flow in flows]) + [
        (("traffic", index, field), f"{end!r} is not {_FORMS}")
        for index, flow in enumerate(flows)
        for field, end in (("from", flow.source), ("to", flow.target))
        if _is_own(end) and end not in tiers
    ]


class Level(Spec):
    key: LabelKey
    """The node label whose values are this level's domains, such as zones or racks."""
    uplink: Bandwidth | None = None
    """The bits a second that each domain can send to the level above, and receive from it. The default is no
    limit."""
    price_per_gb: float = Field(0, ge=0, le=1e6, alias="pricePerGB")
    """What 10^9 bytes cost between replicas in different domains, for sender and receiver together."""

    @property
    def hourly_price(self) -> float:
        """Of 1 Gbit/s."""
        return self.price_per_gb * _GB_IN_AN_HOUR_AT_1_GBIT
