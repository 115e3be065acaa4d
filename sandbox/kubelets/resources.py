"""What a pod takes from its node, and whether that fits, by the kubelet's rules."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from kubernetes.utils import parse_quantity

from sandbox.client import Json

# Millicores for cpu, and whole units for all else. `+` adds and `|` takes the larger of each.
Amounts = Counter[str]


@dataclass(frozen=True)
class Shortage:
    resource: str
    requested: int
    used: int
    capacity: int

    def __str__(self) -> str:
        return (
            f"Node didn't have enough resource: {self.resource}, "
            f"requested: {self.requested}, used: {self.used}, capacity: {self.capacity}"
        )


def amounts(quantities: Mapping[str, str]) -> Amounts:
    return Counter(
        {
            name: math.ceil(parse_quantity(q) * (1000 if name == "cpu" else 1))
            for name, q in quantities.items()
        }
    )


def is_sidecar(init_container: Json) -> bool:
    return init_container.get("restartPolicy") == "Always"


def effective_request(spec: Json) -> Amounts:
    sidecars: Amounts = Counter()
    starting: Amounts = Counter()
    for container in spec.get("initContainers", []):
        if is_sidecar(container):
            sidecars += _requests(container)
        else:
            starting |= sidecars + _requests(container)
    total = starting | sum(map(_requests, spec["containers"]), sidecars)
    for name, amount in _requests(spec).items():
        total[name] = amount
    return total + amounts(spec.get("overhead", {})) + Counter(pods=1)


def find_shortage(request: Amounts, used: Amounts, allocatable: Amounts) -> Shortage | None:
    for name in dict.fromkeys(["pods", "cpu", "memory", *sorted(request)]):
        # A kubelet takes an extended resource that it does not list for one that belongs to the cluster.
        if "/" in name and name not in allocatable:
            continue
        if request[name] and request[name] + used[name] > allocatable[name]:
            return Shortage(name, request[name], used[name], allocatable[name])
    return None


def sizes(spec: Json) -> list[Json | None]:
    """Everything that a resize can change."""
    return [part.get("resources") for part in (spec, *all_containers(spec))]


def all_containers(spec: Json) -> list[Json]:
    return [*spec.get("initContainers", []), *spec["containers"]]


def _requests(holder: Json) -> Amounts:
    return amounts(holder.get("resources", {}).get("requests", {}))
