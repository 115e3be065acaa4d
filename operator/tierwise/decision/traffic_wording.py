"""Traffic and links in sentences."""

from collections.abc import Iterable, Iterator, Mapping

from tierwise.api.units import format_bandwidth
from tierwise.decision.traffic import ServiceTraffic, link_order
from tierwise.snapshot.cluster import Snapshot
from tierwise.snapshot.network import levels_of
from tierwise_optimizer.plan import Link

_MOST_NAMED = 6


def place(link: Link) -> str:
    return f"{link.level or 'node'} {'/'.join(link.path)}"


def name(link: Link) -> str:
    return f"{'out of' if link.outgoing else 'into'} {place(link)}"


def by_amount(lacking: Mapping[Link, float]) -> list[tuple[Link, float]]:
    return sorted(lacking.items(), key=lambda each: (-round(each[1]), link_order(each[0])))


def overload(links: Iterable[Link]) -> str:
    return f"traffic is over the limit {_listed(map(name, links))}"


def amount(hop_traffic: float, cost: float) -> str:
    return f"{format_bandwidth(hop_traffic)} times hops" + (f", at {cost:.6g} an hour" if cost else "")


def notes(traffic: ServiceTraffic) -> Iterator[str]:
    if traffic.hop_traffic:
        yield f"Its traffic comes to {amount(traffic.hop_traffic, traffic.cost)}."
    if traffic.overloaded:
        yield f"Its {overload(traffic.overloaded)}."
    yield from (f"Note that {gap.message}." for gap in traffic.gaps)


def unknown_levels(snapshot: Snapshot) -> Iterator[str]:
    for level in levels_of(snapshot) if snapshot.nodes else ():
        if not level.domains:
            yield f"no node has the label {level.name}, so no uplink is limited from that level down"


def _listed(texts: Iterable[str]) -> str:
    every = list(texts)
    more = f", and on {len(every) - _MOST_NAMED} more links" if len(every) > _MOST_NAMED else ""
    return ", ".join(every[:_MOST_NAMED]) + more
