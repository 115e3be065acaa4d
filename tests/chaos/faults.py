"""What goes wrong. A fault that lasts returns the function that ends it."""

import contextlib
import math
import os
import signal
import time
from collections import Counter

from sandbox.client import ApiError
from tests.integration.tenant import RESERVES

DEMANDS = (40, 90, 140)
MOST_NODES_OUT = 3
# The node controller may mark a node's pods unready just as its kubelet returns.
_AFTERMATH_S = 3


class Faults:
    def __init__(self, sandbox, tenant, operators, demand, chance):
        self._sandbox, self._tenant, self._operators = sandbox, tenant, operators
        self._demand, self._chance = demand, chance
        self._nodes, self._out, self._level = tenant.open_nodes(), set(), DEMANDS[1]
        self._endings, self._down = [], set()
        self.victims, self.outages, self.restarts, self.counts = set(), [], [], Counter()
        self._weights = {
            self.delete_a_pod: 6,
            self.delete_a_placeholder: 1,
            self.kill_a_node: 3,
            self.retire_a_node: 1,
            self.drain_a_node: 1,
            self.kill_the_leader: 2,
            self.stop_the_leader: 1,
            self.freeze_the_leader: 1,
            self.kill_the_solver: 1,
            self.restart_the_api_server: 1,
            self.stop_prometheus: 1,
            self.spoil_the_demand: 1,
        }
        self._deck = []

    def strike(self):
        """One fault, from a shuffled deck so that a short run has most kinds. Work goes on beside it."""
        while True:
            self._deck = self._deck or self._chance.sample(
                list(self._weights), counts=list(self._weights.values()), k=sum(self._weights.values())
            )
            fault = self._deck.pop()
            if ending := fault():
                break
        print(f"{time.monotonic():.2f} {time.strftime('%X')} {fault.__name__}")
        self.counts[fault.__name__] += 1
        if callable(ending):
            self._endings.append((time.monotonic() + self._chance.uniform(1, 20), ending))
        if self._chance.random() < 0.3:
            self._chance.choice((self._change_the_demand, self._change_a_price, self._roll_out))()

    def wait(self, seconds):
        time.sleep(seconds)
        self._sandbox.check()
        self.heal(time.monotonic())

    def heal(self, until=math.inf):
        due, self._endings = (
            [each for each in self._endings if (each[0] <= until) is side] for side in (True, False)
        )
        for _, ending in due:
            ending()

    def settle_the_demand(self):
        """A series that ends while Prometheus is down lingers for five minutes, unless it ends again."""
        self._demand.set("shop", self._level, self._level)
        time.sleep(1)  # the lingering series may have passed for the second
        self._demand.set("shop", self._level)

    def delete_a_pod(self):
        """Restarts of the API server can hold up Kubernetes' controllers until no pod is left."""
        if not (pods := self._tenant.pods()):
            return None
        pod = self._chance.choice(pods)
        self.victims.add(pod["metadata"]["uid"])
        return self._delete(self._tenant.path("pods"), pod, self._chance.choice((0, 30)))

    def delete_a_placeholder(self):
        reserves = self._tenant.reserves()
        return reserves and self._delete(RESERVES, self._chance.choice(reserves), 1)

    def kill_a_node(self):
        def revive(node):
            self._steer(node, {"metadata": {"annotations": {"sandbox.tierwise.dev/kubelet": None}}})
            outage[2] = time.monotonic() + _AFTERMATH_S

        if node := self._a_node():
            self.outages.append(outage := [node, time.monotonic(), math.inf])
            self._sandbox.stop_kubelet(node)
        return node and self._returning(node, revive)

    def retire_a_node(self):
        taint = "ToBeDeletedByClusterAutoscaler:NoSchedule"
        if node := self._a_node():
            self._sandbox.client.kubectl("taint", "node", node, taint)
        return node and self._returning(
            node, lambda _: self._sandbox.client.kubectl("taint", "node", node, f"{taint}-")
        )

    def drain_a_node(self):
        if node := self._a_node():
            self._steer(node, {"spec": {"unschedulable": True}})
            for pod in self._tenant.pods():
                if pod["spec"].get("nodeName") == node:
                    self._evict(pod)
        return node and self._returning(node, lambda _: self._steer(node, {"spec": {"unschedulable": None}}))

    def kill_the_leader(self):
        return self._signal_the_leader(signal.SIGKILL)

    def stop_the_leader(self):
        return self._signal_the_leader(signal.SIGTERM)

    def freeze_the_leader(self):
        return self._signal_the_leader(signal.SIGSTOP)

    def kill_the_solver(self):
        solvers = leader.solvers() if (leader := self._leader()) else []
        for pid in solvers:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        return bool(solvers)

    def restart_the_api_server(self):
        self.restarts.append(time.monotonic())
        self._sandbox.restart_api_server()
        return True

    def stop_prometheus(self):
        prometheus = self._demand.prometheus
        if was_running := prometheus.process.running:
            prometheus.stop()
        return was_running and prometheus.start

    def spoil_the_demand(self):
        self._demand.set(
            "shop", *self._chance.choice(([], [math.nan], [math.inf], [-1], [1e308], [1, 2])), wait=False
        )
        return lambda: self._demand.set("shop", self._level, wait=False)

    def _change_the_demand(self):
        self._level = self._chance.choice(DEMANDS)
        self._demand.set("shop", self._level, wait=False)

    def _change_a_price(self):
        price = str(self._chance.choice((0.5, 1, 2)))
        self._steer(
            self._chance.choice(self._nodes),
            {"metadata": {"annotations": {"tierwise.dev/hourly-cost": price}}},
        )

    def _roll_out(self):
        self._tenant.kubectl(
            "set", "image", "deployment/web", f"main=example.com/web:{self._chance.randrange(10**6)}"
        )

    def _a_node(self):
        busy = sorted({pod["spec"].get("nodeName") for pod in self._tenant.pods()} - self._out - {None})
        node = self._chance.choice(busy) if busy and len(self._out) < MOST_NODES_OUT else None
        self._out |= {node} - {None}
        return node

    def _returning(self, node, undo):
        return lambda: (undo(node), self._out.discard(node))

    def _steer(self, node, change):
        self._sandbox.client.patch(f"/api/v1/nodes/{node}", change)

    def _delete(self, path, pod, grace_s):
        with contextlib.suppress(ApiError):
            return self._sandbox.client.delete(
                f"{path}/{pod['metadata']['name']}", gracePeriodSeconds=grace_s
            )

    def _evict(self, pod):
        name = pod["metadata"]["name"]
        eviction = {"apiVersion": "policy/v1", "kind": "Eviction", "metadata": {"name": name}}
        with contextlib.suppress(ApiError):  # a budget may refuse
            self._sandbox.client.create(self._tenant.path("pods", f"{name}/eviction"), eviction)
            self.victims.add(pod["metadata"]["uid"])

    def _leader(self):
        return next((each for each in self._operators if each not in self._down and each.leads()), None)

    def _signal_the_leader(self, fate):
        def revive():
            if fate != signal.SIGSTOP:
                leader.process.wait()
            leader.ensure_running(wait=False)
            self._down.discard(leader)

        if leader := self._leader():
            leader.process.signal(fate)
            self._down.add(leader)
        return leader and revive
