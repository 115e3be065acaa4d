import pytest

from tests.builders import a_pod
from tests.deciding import item_of
from tests.live import a_live_budget, model_of
from tierwise.snapshot.budgets import Budgets
from tierwise.snapshot.objects import Objects

POD = model_of(a_pod("a", "n1", labels={"app": "web"}))


def budgets_of(*raws):
    return Budgets(Objects(map(item_of, raws)))


@pytest.mark.parametrize(
    ("spec", "pods", "forbids"),
    [
        ({"minAvailable": 2}, 2, False),
        ({"minAvailable": 3}, 2, True),
        ({"minAvailable": "50%"}, 1, False),
        ({"minAvailable": "51%"}, 1, True),
        ({"minAvailable": "90%"}, 8, True),
        ({"minAvailable": "90%"}, 9, False),
        ({"minAvailable": "100%"}, 50, True),
        ({"maxUnavailable": 0}, 5, True),
        ({"maxUnavailable": "0%"}, 5, True),
        ({"maxUnavailable": "1%"}, 1, False),
        ({"maxUnavailable": "many"}, 5, True),
    ],
)
def test_whether_a_spare_pod_would_let_one_go(spec, pods, forbids):
    assert budgets_of(a_live_budget(0, pods, **spec)).forbidding(POD) == ("web" if forbids else None)


def test_a_disruption_is_granted_once():
    budgets = budgets_of(a_live_budget(2))
    assert [budgets.spend(POD) for _ in range(3)] == [None, None, "web"]


def test_a_refusal_by_one_budget_takes_nothing_from_another():
    both = model_of(a_pod("b", "n1", labels={"app": "web", "disk": "yes"}))
    budgets = budgets_of(a_live_budget(1, name="a"), a_live_budget(0, name="b", labels={"disk": "yes"}))
    assert [budgets.spend(pod) for pod in (both, POD, POD)] == ["b", None, "a"]


def test_a_stale_status_neither_grants_nor_blocks():
    for allowed in (0, 5):
        stale = a_live_budget(allowed)
        stale["metadata"]["generation"] = 2
        assert budgets_of(stale).spend(POD) == "web"
        assert not budgets_of(stale).blocks_eviction(POD)


def test_an_eviction_is_blocked_by_a_spent_budget_or_by_two_but_not_for_a_pending_pod():
    assert not budgets_of(a_live_budget(1)).blocks_eviction(POD)
    assert budgets_of(a_live_budget(0)).blocks_eviction(POD)
    assert budgets_of(a_live_budget(1), a_live_budget(1, name="other")).blocks_eviction(POD)
    pending = model_of(a_pod("a", "n1", labels={"app": "web"}, phase="Pending"))
    assert not budgets_of(a_live_budget(0)).blocks_eviction(pending)


@pytest.mark.parametrize(
    ("selector", "covers"), [({}, True), (None, False), ({"matchLabels": {"a": "b"}}, False)]
)
def test_an_empty_selector_covers_all_and_a_missing_one_none(selector, covers):
    assert budgets_of(a_live_budget(0, selector=selector)).blocks_eviction(POD) == covers


def test_a_budget_of_another_namespace_has_no_say():
    elsewhere = a_live_budget(0)
    elsewhere["metadata"]["namespace"] = "other"
    assert budgets_of(elsewhere).spend(POD) is None
