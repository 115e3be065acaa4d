"""How likely each demand is."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from itertools import pairwise


@dataclass(frozen=True)
class DemandDistribution:
    """`points` pair a probability with the arrival rate that is not exceeded with it, and both rise.

    Demand is even between two points. What lies outside them is unknown, and is taken to be as high as it
    could be: at the first point's rate below it, and unbounded above the last.
    """

    points: tuple[tuple[float, float], ...]

    def __post_init__(self) -> None:
        if not self.points or not all(
            0 <= share <= 1 and 0 <= rate < math.inf for share, rate in self.points
        ):
            raise ValueError("points must pair probabilities with finite rates that are not negative")
        if not all(low[0] < high[0] and low[1] <= high[1] for low, high in pairwise(self.points)):
            raise ValueError("points must rise")

    @property
    def highest_probability(self) -> float:
        return self.points[-1][0]

    def quantile(self, probability: float) -> float:
        above = bisect_left(self.points, probability, key=lambda point: point[0])
        if above == len(self.points):
            return math.inf
        if above == 0:
            return self.points[0][1]
        (low_share, low_rate), (high_share, high_rate) = self.points[above - 1 : above + 1]
        return high_rate - (high_rate - low_rate) * (high_share - probability) / (high_share - low_share)
