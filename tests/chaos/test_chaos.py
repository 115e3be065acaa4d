"""Faults that overlap, on two replicas of the operator. `make chaos` runs the long form."""

import os
import random
from contextlib import ExitStack
from functools import cache

import pytest

from sandbox.cluster import NodeSpec, Sandbox
from sandbox.demand import DemandSource
from sandbox.operator import Operator, install_crds
from sandbox.waiting import eventually
from tests.builders import (
    a_budget,
    a_deployment,
    a_policy,
    a_resource,
    a_service,
    a_tier,
    an_adopted_tier,
    eager_moves,
    nodes,
    slow_to_start,
)
from tests.chaos.faults import DEMANDS, Faults
from tests.chaos.witness import Judge, Witness
from tests.deciding import decision_on
from tests.integration.tenant import Tenant, nodes_of
from tierwise.api.names import tier_labels

FAULTS = int(os.environ.get("TIERWISE_CHAOS_FAULTS", 20))
SEED = int(os.environ.get("TIERWISE_CHAOS_SEED", 0))
NODES = [NodeSpec(f"node-{number}") for number in range(1, 10)]
SERVICES = ("shop", "site", "blog")
GUARANTEED = {"extra": {"memory": "1Gi"}, "limits": {"cpu": "1500m", "memory": "1Gi"}}


def application(query):
    standby = {"standbyRequests": {"cpu": "100m"}}
    shop = a_resource(
        "MultiTierService",
        "shop",
        policyRef={"name": "gold"},
        demand={"prometheus": {"query": query}, "scaleDownWindow": "2s"},
        tiers=[
            a_tier("web", pod=slow_to_start(1, "1"), serviceRate=70, **standby),
            a_tier("search", pod=slow_to_start(2, "2"), serviceRate=110, **standby),
        ],
    )
    return (
        a_policy(failures={"activeMTBF": "24h", "repairTime": "1h"}),
        shop,
        a_deployment(replicas=2, **slow_to_start(1, "1500m", **GUARANTEED)),
        a_budget(minAvailable=2),
        a_service(
            an_adopted_tier(standbyRequests={"cpu": "100m", "memory": "128Mi"}),
            name="site",
            active=2,
            passive=1,
        ),
        a_service(a_tier(cpu="500m", maxPerNode=2, **standby), name="blog", active=3, passive=1),
        eager_moves(maxPerHour=10_000),
    )


@cache
def smallest_shop(demand):
    policy, shop, *_ = application("")
    shop["spec"]["demand"] = {"requestsPerSecond": demand}
    patterns = decision_on(policy, shop, *nodes(len(NODES))).outcomes[0].sizing.usable
    tiers = shop["spec"]["tiers"]
    return {tier["name"]: min(each.active[index] for each in patterns) for index, tier in enumerate(tiers)}


def has_converged(tenant):
    pods = tenant.list("pods")
    assert not any(
        word in str(pods) for word in ("schedulingGates'", "deletionTimestamp", "/departure'", "/promotion'")
    )
    passive_nodes, wanted, planned = set(), set(), 0
    for name in SERVICES:
        for tier in tenant.status(name=name, timeout=0)["tiers"]:
            for role in filter(tier.get, ("active", "passive")):
                selector = (
                    f"tierwise.dev/service={name},tierwise.dev/tier={tier['name']},tierwise.dev/role={role}"
                )
                assert nodes_of(tenant.ready_pods(len(tier[role]), selector, timeout=0)) == tier[role]
            planned += len(tier["active"] + tier["passive"])
            passive_nodes.update(tier["passive"])
            wanted |= {tier["deployment"], *([f"{name}-{tier['name']}-passive"] if tier["passive"] else [])}
    assert {each["metadata"]["name"] for each in tenant.list("deployments")} == wanted
    assert len(pods) == planned
    assert nodes_of(tenant.reserves()) == sorted(passive_nodes)
    return tenant.status("Measured", timeout=0)


def is_quiet(tenant):
    before, history = tenant.metric("writes_total"), tenant.history()
    return not any(history.changes() for _ in range(4)) and tenant.metric("writes_total") == before


@pytest.mark.timeout(400 + 10 * FAULTS)
def test_the_cluster_converges_and_no_step_does_harm(tmp_path):
    chance = random.Random(SEED)
    with ExitStack() as stack:
        sandbox = stack.enter_context(Sandbox(tmp_path / "sandbox", NODES, node_grace_seconds=12))
        demand = stack.enter_context(DemandSource(tmp_path))
        install_crds(sandbox.client)
        flags = [*demand.flags, "--lease-seconds=4", "--time-limit=1"]
        operators = [
            stack.enter_context(
                Operator(sandbox.kubeconfig, tmp_path / f"operator-{number}.log", flags=flags)
            )
            for number in (1, 2)
        ]
        tenant = Tenant(sandbox.client, "chaos")
        demand.set("shop", DEMANDS[1])
        tenant.apply(*application(demand.query("shop")))
        eventually(lambda: has_converged(tenant), 120)

        faults = Faults(sandbox, tenant, operators, demand, chance)
        with Witness(sandbox.client) as witness:
            for _ in range(FAULTS):
                faults.strike()
                faults.wait(chance.uniform(0, 3))
            faults.heal()
            faults.settle_the_demand()
            tenant.operator = eventually(lambda: next((each for each in operators if each.leads()), None))
            eventually(
                lambda: (
                    not sandbox.check()
                    and has_converged(tenant)
                    and is_quiet(tenant)
                    and has_converged(tenant)
                ),
                240,
            )
        assert all(operator.process.running for operator in operators)

    witness.pods.label("web", tier_labels("site", "web", "active"))
    judge = Judge(
        witness.pods,
        witness.services,
        {"cpu": "4", "memory": "16Gi"},
        faults.victims,
        faults.outages,
        faults.restarts,
        witness.replica_sets,
        smallest_shop,
    )
    violations = judge.violations()
    assert not violations, "\n".join(violations)
    sized_for = {
        each["status"]["demand"]["requestsPerSecond"]
        for _, each in witness.services.objects()
        if "demand" in each["status"]
    }
    assert sized_for and sized_for <= set(DEMANDS)
    assert not any("Traceback" in operator.process.log.read_text() for operator in operators)
    promotions = sum(operator.process.log.read_text().count("mark as Serving") for operator in operators)
    print(
        dict(faults.counts),
        f"\n{judge.placements} pins and resizes, {judge.stops} stops judged and {judge.excused} excused, "
        f"{promotions} promotions",
    )
    assert judge.placements and judge.stops and promotions
