"""Which sites serve which clients, and with how many replicas (Xu et al.; Keller and Karl)."""

from tierwise_optimizer.sites.checker import check
from tierwise_optimizer.sites.problem import Client, Goal, Problem, Profile, Site, Steadiness, mmk
from tierwise_optimizer.sites.solver import Method, solve
from tierwise_optimizer.sites.split import Allotment, Route, Shortage, Split, Standing, Unreachable
from tierwise_optimizer.sites.steering import steer

__all__ = [
    "Allotment",
    "Client",
    "Goal",
    "Method",
    "Problem",
    "Profile",
    "Route",
    "Shortage",
    "Site",
    "Split",
    "Standing",
    "Steadiness",
    "Unreachable",
    "check",
    "mmk",
    "solve",
    "steer",
]
