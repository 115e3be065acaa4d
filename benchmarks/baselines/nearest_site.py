"""Xu's baseline: each client sends all its demand to its nearest site."""

import numpy as np

from tierwise_optimizer.sites.fitting import fitted
from tierwise_optimizer.sites.network import Draft, Network


def nearest_site(network: Network) -> Draft:
    shares = np.eye(len(network.models))[network.trips_s.argmin(axis=1)] * np.isfinite(network.trips_s)
    return fitted(network, Draft(network.nothing.patterns, shares))
