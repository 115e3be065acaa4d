"""Services that use admission control, and a cluster that follows each decision as the operator would."""

from tests.builders import a_container, a_node, a_pod, a_policy, a_service, a_sized_service, a_tier, an_object
from tests.deciding import snapshot_of
from tierwise.decision.engine import Engine
from tierwise.decision.pipeline import decide

# With this policy a tier needs only to keep up, and a replica of a `unit` tier bears 100 requests a second.
KEEPING_UP = a_policy({"availability": 99})


def unit(name="web", **fields):
    return a_tier(name, **{"cpu": "1", "serviceRate": 100.0001, "maxPerNode": 100} | fields)


def cores(count, cpu="1", **fields):
    return [a_node(f"n{number}", cpu, **fields) for number in range(1, count + 1)]


def having(resource, **fields):
    return resource | {"spec": resource["spec"] | fields}


def fixed(name, active=1, *tiers, revenue=None, displaceable=False, **fields):
    value = {} if revenue is None else {"value": {"revenue": revenue, "displaceable": displaceable}}
    return having(a_service(*tiers or [unit()], name=name, active=active), **value, **fields)


def elastic(name="shop", *tiers, demand=100, promise=80, most=1000, reservation=None, **spec):
    reservation = {"probabilityPercent": promise, "range": {"min": 0, "max": most}} | (reservation or {})
    service = a_sized_service(*tiers or [unit()], name=name, **spec)
    return having(service, demand={"requestsPerSecond": demand, "reservation": reservation})


def a_placeholder(name, node, cpu="1", *, service="shop", tier="web", owner="MultiTierService"):
    labels = {"tierwise.dev/service": service, "tierwise.dev/tier": tier, "tierwise.dev/role": "reserve"}
    return a_pod(name, node, cpu, labels=labels, owner=(owner, service))


def by_name(decision):
    return {outcome.service.item.metadata.name: outcome for outcome in decision.outcomes}


def refusals(decision):
    return {name: each.refusal.reason for name, each in by_name(decision).items() if each.refusal}


def serving(outcome):
    return list(outcome.pattern.active)


def held(outcome):
    return [each.count for each in outcome.held]


class Cluster:
    """`running` holds the Deployments, pods and placeholders that the last decision asked for."""

    def __init__(self, *objects):
        self._engine, self.running, self.decision = Engine(), [], None
        if objects:
            self.settle(*objects)

    def decide(self, *objects):
        snapshot = snapshot_of(*objects, *self.running)
        self.decision = decide(snapshot, self._engine, keep_running=True, previous=self.decision)
        return self.decision

    def settle(self, *objects):
        """The outcomes, once nothing changes and nothing is searched, even after a restart."""
        for _ in range(5):
            before, self.running = self.running, list(_objects_for(self.decide(*objects)))
            if self.running == before and not self.decision.searched:
                afresh = decide(snapshot_of(*objects, *self.running), self._engine, keep_running=True)
                assert list(_objects_for(afresh)) == before
                return by_name(self.decision)
        raise AssertionError("the cluster does not settle")


def _objects_for(decision):
    for outcome in decision.outcomes:
        for tier, plan in outcome.placed_tiers():
            for role in tier.roles:
                yield from _workload(role, sorted(plan.nodes(role.group.role)))
        for tier, slots in zip(outcome.service.tiers, outcome.held, strict=False):
            service, cpu = outcome.service.item.metadata.name, f"{tier.active.demand['cpu']}m"
            for number, node in enumerate(slots.nodes):
                yield a_placeholder(
                    f"{service}-{slots.name}-held-{number}", node, cpu, service=service, tier=slots.name
                )


def _workload(role, nodes):
    name, metadata = role.deployment_name, {"labels": role.labels}
    if nodes:
        spec = {"replicas": len(nodes), "template": role.template}
        yield an_object("apps/v1", "Deployment", name, metadata=metadata, spec=spec)
    for number, node in enumerate(nodes):
        pod = a_pod(f"{name}-{number}", node, labels=role.labels, owner=("ReplicaSet", f"{name}-1"))
        pod["spec"]["containers"] = [a_container(f"{role.demand['cpu']}m")]
        yield pod
