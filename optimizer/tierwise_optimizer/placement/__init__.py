"""Choose each service's replication pattern and place its replicas, as one decision.

`instance` numbers the problem, and a `layout` is a plan in those numbers. Every method takes a layout
and offers another, `goals` says which is better, and `floors` keeps what has been proven. `descent`
decides which method runs when, or with flows `traffic_descent`. docs/placement.md describes the whole.
"""

from tierwise_optimizer.placement.search import solve

__all__ = ["solve"]
