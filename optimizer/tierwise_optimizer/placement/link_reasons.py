"""Say which links keep a service out, and how much more each needs."""

from collections.abc import Mapping
from decimal import ROUND_CEILING, Context

from tierwise_optimizer.placement.layout import Layout
from tierwise_optimizer.placement.links import overloads
from tierwise_optimizer.placement.prices import decimal
from tierwise_optimizer.plan import Link

NOT_LEAST = "that this is the least is not proven"

_MOST_NAMED = 5
_PREFIXES = (("T", 12), ("G", 9), ("M", 6), ("k", 3))


def lacking_in(layout: Layout) -> dict[Link, float]:
    """The most first."""
    network = layout.instance.network
    lacks = (network.lack(link, load) for link, load in overloads(layout).items()) if network else ()
    return dict(sorted(lacks, key=lambda lack: -lack[1]))


def bandwidth_cause(lacking: Mapping[Link, float], *, is_least: bool) -> str:
    needs = [f"{_rate(amount)} more {_way(link)}" for link, amount in list(lacking.items())[:_MOST_NAMED]]
    if rest := list(lacking.values())[_MOST_NAMED:]:
        needs.append(f"{_rate(sum(rest))} more on {len(rest)} further link{'s' * (len(rest) > 1)}")
    return f"it needs more bandwidth: {', '.join(needs)}" + f" ({NOT_LEAST})" * (not is_least)


def _way(link: Link) -> str:
    kind = "node" if link.level is None else link.level
    return f"{'out of' if link.outgoing else 'into'} {kind} {'/'.join(link.path)}"


def _rate(bits: float) -> str:
    """Rounded up, so that it is enough to grant what is said."""
    amount = Context(prec=4, rounding=ROUND_CEILING).plus(decimal(bits, 9))
    prefix, power = next((pair for pair in _PREFIXES if amount.adjusted() >= pair[1]), ("", 0))
    return f"{float(amount.scaleb(-power)):g} {prefix}bit/s"
