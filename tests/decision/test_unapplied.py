"""Service `a` runs three pods of 1 CPU on nodes of 4, and its template has grown. `b` wants a second pod."""

import pytest

from tests.builders import a_hard_quota, a_service, a_tier, an_adopted_tier, nodes
from tests.deciding import operators_decision
from tests.live import a_live_deployment, a_live_pod
from tierwise.api import names
from tierwise.decision.advisor import Advisor
from tierwise.decision.engine import Engine
from tierwise.decision.pipeline import decide

LABELS = names.tier_labels("a", "web", "active")
CLUSTER = [
    *(a_live_pod(f"a{number}", f"n{number}", "1", of="a-web", labels=LABELS) for number in (1, 2, 3)),
    a_service(an_adopted_tier("api"), name="b", active=2),
    a_live_deployment(1, "1", name="api"),
    a_live_pod("api1", "n4", "1", of="api"),
    *nodes(4),
]


@pytest.mark.parametrize(
    ("cpu", "count", "quotas", "is_admitted"),
    [("3", 4, [a_hard_quota(requests_cpu="6")], False), ("100", 4, [], False), ("100", 3, [], True)],
)
def test_a_template_that_will_not_run_takes_no_room_from_others(cpu, count, quotas, is_admitted):
    decision = operators_decision(a_service(a_tier(cpu=cpu), name="a", active=count), *CLUSTER, *quotas)
    a, b = Advisor().advised(decision).outcomes
    assert b.admitted and a.admitted == is_admitted and (is_admitted or a.refusal.reason == "NoRoom")
    assert not decide(decision.snapshot, Engine(), keep_running=True, previous=decision).searched


def test_a_rollout_that_can_happen_keeps_its_room():
    a, b = operators_decision(a_service(a_tier(cpu="4"), name="a", active=3), *CLUSTER).outcomes
    assert a.admitted and not b.admitted
