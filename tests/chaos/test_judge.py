"""The judge of the chaos test finds what it looks for."""

from tests.builders import a_pod
from tests.chaos.witness import DEPLOYMENTS_COUNT, Judge, Record

LABELS = {"tierwise.dev/service": "shop", "tierwise.dev/tier": "web", "tierwise.dev/role": "active"}
SHOP = {
    "metadata": {"name": "shop"},
    "status": {
        "conditions": [{"type": "Admitted", "status": "True"}],
        "tiers": [{"name": "web", "active": ["a", "b"]}],
    },
}


def serving(name, node="a", cpu="1", **fields):
    return a_pod(name, node, cpu, labels=LABELS, **fields) | {
        "status": {"conditions": [{"type": "Ready", "status": "True"}]}
    }


def verdict(pods, *changes, plans=((0, "ADDED", SHOP),), **causes):
    record = Record([(0, "RELIST", pods), *changes])
    return " ".join(Judge(record, Record(list(plans)), {"cpu": "4"}, **causes).violations())


def test_a_stop_below_the_plan_is_a_violation_unless_a_fault_made_it():
    pods = [serving("one"), serving("two")]
    assert "leaves 1 of 2" in verdict(pods, (5, "DELETED", pods[0]))
    assert not verdict([*pods, serving("three")], (5, "DELETED", pods[0]))
    assert not verdict(pods, (5, "DELETED", pods[0]), victims={"one"})
    assert not verdict(pods, (5, "DELETED", pods[0]), outages=[("a", 4, 6)])


def test_a_pod_that_only_turns_unready_is_lost_and_not_stopped():
    pods = [serving("one"), serving("two")]
    unready = pods[0] | {"status": {"conditions": [{"type": "Ready", "status": "False"}]}}
    deleted = unready | {"metadata": unready["metadata"] | {"deletionTimestamp": "2026-01-01T00:00:00Z"}}
    assert not verdict(pods, (5, "MODIFIED", unready))
    assert "leaves 1 of 2" in verdict(pods, (5, "MODIFIED", deleted))


def test_only_a_rollouts_own_step_or_a_late_one_soon_after_a_restart_is_excused():
    def shrunk(deployments_count):
        sizes = ((1, 2, "3"), (4, 1, deployments_count))
        return Record(
            [
                (
                    at,
                    "MODIFIED",
                    {
                        "metadata": {"name": "old", "annotations": {DEPLOYMENTS_COUNT: count}},
                        "spec": {"replicas": size},
                    },
                )
                for at, size, count in sizes
            ]
        )

    pods = [serving("one"), serving("two")]
    pods[0]["metadata"]["ownerReferences"] = [{"name": "old"}]
    stop = (5, "DELETED", pods[0])
    assert not verdict(pods, stop, restarts=[2], replica_sets=shrunk("3"))
    assert verdict(pods, stop, restarts=[2], replica_sets=shrunk("2"))
    assert verdict(pods, stop, restarts=[], replica_sets=shrunk("3"))

    smaller = SHOP | {"status": SHOP["status"] | {"tiers": [{"name": "web", "active": ["a"]}]}}
    plans = [(3, "ADDED", smaller), (4.5, "MODIFIED", SHOP)]
    assert not verdict(pods, stop, plans=plans, restarts=[2], replica_sets=shrunk("2"))
    assert verdict(pods, stop, plans=plans, restarts=[], replica_sets=shrunk("2"))


def test_a_step_that_the_leader_did_not_live_to_report_is_held_to_the_measured_demand():
    def plans(measured):
        sized = {"type": "Sized", "status": "True", "message": "At 110 requests a second: all is well"}
        status = {
            "conditions": [*SHOP["status"]["conditions"], sized],
            "demand": {"requestsPerSecond": measured},
        }
        return [(0, "ADDED", SHOP | {"status": SHOP["status"] | status})]

    pods, smallest = [serving("one"), serving("two")], {44: {"web": 1}, 99: {"web": 2}}.get
    stop = (5, "DELETED", pods[0])
    assert not verdict(pods, stop, plans=plans(40), smallest=smallest)
    assert verdict(pods, stop, plans=plans(90), smallest=smallest)
    assert verdict(pods, stop, plans=plans(100), smallest=smallest)


def test_a_pin_or_a_resize_beyond_the_node_is_a_violation():
    pods = [serving("one", cpu="3"), serving("two"), serving("new", None)]
    pinned = serving("new", None, metadata={"annotations": {"tierwise.dev/planned-node": "a"}})
    assert "overbooks cpu" in verdict(pods, (1, "MODIFIED", pinned))
    assert "overbooks cpu" in verdict(pods, (1, "MODIFIED", serving("two", cpu="2")))


def test_a_pod_that_is_left_at_the_gate_is_a_violation():
    gated = a_pod("new", None, schedulingGates=[{"name": "tierwise.dev/placement"}])
    assert "gated for 99 s" in verdict([], (1, "ADDED", gated), (100, "MODIFIED", a_pod("new", None)))
