"""The real kube-scheduler, given the pods of a plan and the same nodes.

Only etcd, the API server and the scheduler run. It keeps a tier's replicas apart and places the backup pools'
placeholders, but knows nothing of prices, of the limits per node, or of which pool belongs beside which pod.
"""

import random
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import yaml

from sandbox.client import ApiError, Client
from sandbox.components import API_SERVER, ETCD, SCHEDULER, configure
from sandbox.process import Process
from tierwise.api import kinds, names
from tierwise.api.model import Json
from tierwise.api.pods import REQUIRED
from tierwise.api.units import Amounts, format_amounts
from tierwise.decision.outcome import Decision

_PODS = kinds.POD.path("default")
_QUIET_S = 10


@dataclass(frozen=True)
class Scheduled:
    cost: float
    unplaced: int


def schedule(decision: Decision, *, packing: bool) -> Scheduled:
    """By default pods come shuffled. When `packing`, the largest come first and MostAllocated scores all
    nodes.
    """
    pods = list(_pods(decision))
    random.Random(0).shuffle(pods)
    if packing:
        room = {
            name: sum(node.room[name] for node in decision.problem.nodes)
            for name in decision.problem.nodes[0].room
        }
        pods.sort(key=lambda pod: -max(amount / room[name] for name, amount in pod[0].items()))
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack, ThreadPoolExecutor(4) as threads:
        state = Path(folder)
        commands = configure(state, state / "kubeconfig", 50)
        if packing:
            _set_to_pack(state / "scheduler.yaml", list(room))
        client = Client(state / "kubeconfig")

        def start(name: str) -> Process:
            return stack.enter_context(Process(name, commands[name], state / f"{name}.log"))

        start(ETCD)
        start(API_SERVER).wait_until(partial(_open_namespace, client))
        nodes = (item.raw for item in decision.snapshot.objects.items(kinds.NODE))
        list(threads.map(partial(client.create, kinds.NODE.path()), nodes))
        # The scheduler starts last, and then takes pods in the order of their names.
        list(
            threads.map(
                partial(client.create, _PODS), (_manifest(f"p{at:06}", *pod) for at, pod in enumerate(pods))
            )
        )
        start(SCHEDULER)
        placed = _wait_until_quiet(client)
    costs = {node.name: node.cost for node in decision.problem.nodes}
    return Scheduled(sum(costs[node] for node in set(placed)), len(pods) - len(placed))


def _pods(decision: Decision) -> Iterator[tuple[Amounts, str | None]]:
    """Each one's requests, and its tier if that must be on different nodes."""
    for number, (tier, plan) in enumerate(decision.placed_tiers()):
        apart = f"t{number}" if tier.spec.max_per_node == 1 < len(plan.active + plan.passive) else None
        for role in tier.roles:
            requests = {name: amount for name, amount in role.demand.items() if name != "pods"}
            yield from [(requests, apart)] * len(plan.nodes(role.group.role))
    yield from ((pool, None) for pool in decision.backup_pools().values())


def _manifest(name: str, requests: Amounts, tier: str | None) -> Json:
    quantities = format_amounts(requests)
    resources = {
        "requests": quantities,
        "limits": {key: value for key, value in quantities.items() if "/" in key},
    }
    labels = {"tier": tier} if tier else {}
    terms = [{"topologyKey": names.HOSTNAME_LABEL, "labelSelector": {"matchLabels": labels}}]
    spec = {
        "containers": [{"name": "main", "image": "app", "resources": resources}],
        "tolerations": [{"operator": "Exists"}],  # no controller lifts a new node's taint
        "affinity": {"podAntiAffinity": {REQUIRED: terms}} if tier else None,
    }
    return {"metadata": {"name": name, "labels": labels}, "spec": spec}


def _set_to_pack(path: Path, resources: list[str]) -> None:
    strategy = {
        "type": "MostAllocated",
        "resources": [{"name": name, "weight": 1} for name in resources if name != "pods"],
    }
    profile = {
        "schedulerName": "default-scheduler",
        "plugins": {"multiPoint": {"disabled": [{"name": "NodeResourcesBalancedAllocation"}]}},
        "pluginConfig": [{"name": "NodeResourcesFit", "args": {"scoringStrategy": strategy}}],
    }
    path.write_text(
        yaml.safe_dump(
            yaml.safe_load(path.read_text()) | {"percentageOfNodesToScore": 100, "profiles": [profile]}
        )
    )


def _open_namespace(client: Client) -> Json | None:
    try:
        return client.create("/api/v1/namespaces/default/serviceaccounts", {"metadata": {"name": "default"}})
    except ApiError:
        return None


def _wait_until_quiet(client: Client) -> list[str]:
    """The node of each pod, once all are bound or none has been for a while."""
    waiting, changed = None, time.monotonic()
    while time.monotonic() < changed + _QUIET_S and waiting != 0:
        time.sleep(2)
        if (count := len(client.list(_PODS, fieldSelector="spec.nodeName="))) != waiting:
            waiting, changed = count, time.monotonic()
    return [node for pod in client.list(_PODS) if (node := pod["spec"].get("nodeName"))]
