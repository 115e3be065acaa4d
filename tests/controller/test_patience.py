from tests.builders import a_replica
from tests.deciding import item_of
from tierwise.controller import patience
from tierwise.controller.pinning import pinned_affinity
from tierwise_optimizer.problem import Group, Role


class Watcher(patience.Patience):
    def __init__(self):
        self.now = 0.0
        super().__init__(lambda: self.now)

    def watch(self, raw, seconds):
        pod = item_of(raw).model
        self.observe([pod])
        self.now += seconds
        self.observe([pod])
        return pod


def unschedulable(*, ours=True, **status):
    marks = {"annotations": {"tierwise.dev/planned-node": "n1"}} if ours else {}
    pod = a_replica("web-1", None, metadata=marks, affinity=pinned_affinity({}, "n1"))
    pod["status"] = {
        "conditions": [{"type": "PodScheduled", "status": "False", "reason": "Unschedulable"}],
        **status,
    }
    return pod


def test_a_gated_pod_is_overdue_after_the_deadline():
    watcher, gated = Watcher(), a_replica("web-1", None, schedulingGates=[{"name": "tierwise.dev/placement"}])
    assert not watcher.is_overdue(watcher.watch(gated, patience.GATE_DEADLINE_S - 1))
    assert watcher.is_overdue(watcher.watch(gated, 1))


def test_only_a_pod_that_we_pinned_and_that_awaits_no_preemption_is_stuck():
    for pod, stuck in (
        (unschedulable(), True),
        (unschedulable(ours=False), False),
        (unschedulable(nominatedNodeName="n1"), False),
    ):
        watcher = Watcher()
        assert watcher.is_stuck(watcher.watch(pod, patience.UNSCHEDULABLE_S)) == stuck


def test_a_node_is_avoided_for_a_while():
    watcher, group = Watcher(), Group("default/shop", "web", Role.ACTIVE)
    watcher.avoid(group, "n1")
    watcher.watch(unschedulable(), patience.AVOIDANCE_S - 1)
    assert watcher.experience().avoided == {group: {"n1"}}
    watcher.watch(unschedulable(), 1)
    assert watcher.experience().avoided == {}
