"""What a replica costs at a peer, and costs as the whole numbers that CP-SAT needs."""

import math
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

from tierwise_optimizer.problem import Peer, Resources

# CP-SAT reports objectives and bounds as doubles, which hold whole numbers exactly up to here.
_LARGEST_TOTAL = 2**53


def burst_price(peer: Peer, demand: Resources) -> float | None:
    """The cost of the peer's cheapest instance type that holds the demand, if any does."""
    holding = (
        kind.cost
        for kind in peer.instance_types
        if all(demand.get(resource, 0) <= amount for resource, amount in kind.capacity.items())
    )
    return min(holding, default=None)


def decimal(amount: float, digits: int = 15) -> Decimal:
    """Fifteen digits recover the decimal that was meant: 0.1 + 0.2 counts as 0.3."""
    return Decimal(f"{amount:.{digits}g}")


class CostScale:
    """Counts weighted costs in the largest unit that divides them all.

    If that would make `dearest_plan` too large a number, the unit is coarser and costs round down, so
    a bound in units is still a bound on the true cost.
    """

    def __init__(self, costs: Iterable[Decimal | Fraction], dearest_plan: float) -> None:
        ratios = {cost: cost.as_integer_ratio() for cost in set(costs)}
        denominator = math.lcm(*{below for _, below in ratios.values()})
        wholes = {cost: above * (denominator // below) for cost, (above, below) in ratios.items()}
        self._unit = Fraction(math.gcd(*wholes.values()) or 1, denominator)
        if dearest_plan > self._unit * _LARGEST_TOTAL:
            self._unit = Fraction(10) ** math.ceil(math.log10(dearest_plan / _LARGEST_TOTAL))
        above, below = (self._unit * denominator).as_integer_ratio()
        self.is_exact = all(whole * below % above == 0 for whole in wholes.values())
        self._units = {cost: whole * below // above for cost, whole in wholes.items()}

    def units(self, cost: Decimal) -> int:
        return self._units[cost]

    def whole(self, cost: Fraction) -> int:
        """Like `units`, for a multiple of a cost that was given."""
        return cost // self._unit

    def cost(self, units: int) -> float:
        return float(units * self._unit)
