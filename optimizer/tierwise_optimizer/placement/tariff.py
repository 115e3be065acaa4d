"""A problem's costs and gains, weighted and in the units of one scale.

The search only minimises, so a choice has a *loss*: what it gains less than its service's best choice.
"""

from decimal import Decimal

from tierwise_optimizer.placement.flows import Flows
from tierwise_optimizer.placement.prices import CostScale, burst_price, decimal
from tierwise_optimizer.problem import Problem, Service, Tier

# Gains come of arithmetic on probabilities, so their last digits are noise.
_GAIN_DIGITS = 12


class Tariff:
    def __init__(self, problem: Problem, flows: Flows | None = None) -> None:
        self._peers, self._weight = problem.peers, decimal(problem.weights.cost)
        credit, move = decimal(problem.weights.eco), self._weighted(problem.move_cost)
        kinds = {
            (cost, eco): max(self._weighted(cost) - credit * decimal(eco), Decimal(0))
            for cost, eco in {(node.cost, node.eco) for node in problem.nodes}
        }
        nodes = [kinds[node.cost, node.eco] for node in problem.nodes]
        costs, dearest_plan = [*kinds.values(), move], float(sum(nodes))
        for service in problem.services:
            losses = _losses(service)
            costs += losses
            dearest_plan += float(sum(losses))
            for at, tier in enumerate(service.tiers):
                prices = [self._weighted(price) for price in self.prices(tier).values()]
                away = sum(outpost.running for outpost in tier.outposts.values())
                active = max((pattern.active[at] for pattern in service.patterns), default=0)
                passive = max((pattern.passive[at] for pattern in service.patterns), default=0)
                costs += prices
                dearest_plan += float(max(active, away) * sum(prices) + (active + passive) * move)
        traffic, dearest_traffic = (flows.finest_costs, flows.dearest) if flows else ([], 0)
        self.scale = CostScale([*costs, *traffic], dearest_plan + dearest_traffic)
        self.node_units = [self.scale.units(cost) for cost in nodes]

    def units(self, price: float) -> int:
        """Of a move, or of a price that `prices` gives."""
        return self.scale.units(self._weighted(price)) if price else 0

    def prices(self, tier: Tier) -> dict[int, float]:
        """By peer that holds the tier or may, cheapest first."""
        offers = []
        for number, peer in enumerate(self._peers):
            price, outpost = burst_price(peer, tier.active.demand), tier.outposts.get(peer.name)
            if (price is not None and tier.may_burst) or (outpost and outpost.running):
                offers.append((price or 0, number))
        return {peer: price for price, peer in sorted(offers)}

    def losses(self, service: Service) -> list[int]:
        """By pattern, and last for a refusal."""
        return [self.scale.units(loss) for loss in _losses(service)] or [0] * (len(service.patterns) + 1)

    def _weighted(self, cost: float) -> Decimal:
        return self._weight * decimal(cost)


def _losses(service: Service) -> list[Decimal]:
    if not (service.valued and service.terms):
        return []
    gains = [*(decimal(terms.gain, _GAIN_DIGITS) for terms in service.terms), Decimal(0)]
    top = max(gains)
    return [top - gain for gain in gains]
