"""Keller and Karl's genetic heuristic over sets of open sites (section 5), after Aboolian et al."""

import math
import random
from collections.abc import Iterator
from functools import cache

import numpy as np

from tierwise_optimizer.sites.allocation import allocated
from tierwise_optimizer.sites.network import Draft, Network
from tierwise_optimizer.sites.program import Effort

POPULATION, MERGES = 10, 100
MOST_UTILISATION = 0.98

Sites = frozenset[int]


class Genetic:
    def __init__(self, network: Network, budget: int, effort: Effort) -> None:
        self._network, self._budget, self._effort = network, budget, effort
        self._room = [MOST_UTILISATION * m.tier_curve(0, m.most[0]).throughput for m in network.models]
        order = np.argsort(network.trips_s, axis=None, kind="stable").tolist()
        self._pairs = [divmod(index, len(network.models)) for index in order]
        self._draft = cache(self._assigned)
        self._mean_s = cache(lambda sites: network.mean_s(d) if (d := self._draft(sites)) else math.inf)

    def run(self) -> Draft | None:
        """Algorithm 4."""
        chance, every = random.Random(self._effort.seed), frozenset(range(len(self._room)))
        population: list[Sites] = []
        size = math.isqrt(len(every))
        for _ in range(len(every) + 3 * POPULATION):
            if len(population) == POPULATION or not self._effort.left_s:
                break
            found = self._descent(frozenset(chance.sample(sorted(every), size)), every, frozenset())
            if self._mean_s(found) == math.inf:
                size = min(size + 1, len(every))
            elif found not in population:
                population.append(found)
        for _ in range(MERGES if len(population) > 1 else 0):
            one, other = chance.sample(population, 2)
            unused = sorted(every - one - other)
            domain = (one ^ other) | set(chance.sample(unused, min(3, len(unused))))
            found = self._descent(one & other | {chance.choice(sorted(domain))}, domain, one & other)
            worst = max(population, key=self._mean_s)
            if found not in population and self._mean_s(found) < self._mean_s(worst):
                population[population.index(worst)] = found
        return self._draft(min(population, key=self._mean_s)) if population else None

    def _descent(self, sites: Sites, domain: Sites, fixed: Sites) -> Sites:
        """Algorithm 5."""
        while (best := min([sites, *self._timely(sites, domain, fixed)], key=self._mean_s)) != sites:
            sites = best
        return sites

    def _timely(self, sites: Sites, domain: Sites, fixed: Sites) -> Iterator[Sites]:
        """The neighbours, for as long as there is time to judge them."""
        for added in (None, *sorted(domain - sites)):
            for dropped in (None, *sorted(sites - fixed)):
                if not self._effort.left_s:
                    return
                neighbour = (sites if added is None else sites | {added}) - {dropped}
                if self._mean_s(neighbour) < math.inf:
                    yield neighbour

    def _assigned(self, sites: Sites) -> Draft | None:
        """Algorithm 6: the shortest round trips first, while the site has room."""
        demands, room = self._network.demands.tolist(), list(self._room)
        if sum(room[site] for site in sites) < sum(demands):
            return None
        shares, left = self._network.nothing.shares, [1.0] * len(demands)
        for client, site in self._pairs:
            if site in sites and left[client] > 0 and room[site] > 1e-9:
                share = min(left[client], room[site] / demands[client]) if demands[client] else 1.0
                shares[client, site] = share
                left[client] -= share
                room[site] -= share * demands[client]
        patterns = allocated(self._network, shares, self._budget)
        return Draft(patterns, shares) if patterns else None
