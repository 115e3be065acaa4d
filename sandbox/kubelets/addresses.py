"""Pod addresses. They are only labels: nothing listens on them, and nothing may dial them."""

from collections import deque
from ipaddress import IPv4Network

# EndpointSlices refuse loopback addresses. This range is reserved for benchmarks, and not routed.
NETWORK = IPv4Network("198.18.0.0/15")


class Addresses:
    """Goes round the range, so that a new pod is not mistaken for one that has just left."""

    def __init__(self) -> None:
        self._free = deque(range(1, NETWORK.num_addresses - 1))
        self._leased: dict[str, int] = {}

    def lease(self, uid: str) -> str:
        self._leased[uid] = self._free.popleft()
        return str(NETWORK[self._leased[uid]])

    def release(self, uid: str) -> None:
        if uid in self._leased:
            self._free.append(self._leased.pop(uid))
