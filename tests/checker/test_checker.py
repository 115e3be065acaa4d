"""The checker is the judge of every other placement test, so each rule is shown to fail and to pass."""

from dataclasses import replace

import pytest

from tests.checker import admission_cases, cases
from tests.checker.cases import case, placed
from tierwise_optimizer.checker import check

VALID, INVALID = cases.VALID | admission_cases.VALID, cases.INVALID + admission_cases.INVALID


@pytest.mark.parametrize("name", VALID)
def test_a_valid_plan_has_no_faults(name):
    assert check(*VALID[name]) == []


@pytest.mark.parametrize(("words", "given"), INVALID)
def test_a_broken_rule_is_a_fault(words, given):
    faults = check(*given)
    assert faults and words in faults[0]


def test_wrong_counts_costs_and_bounds_are_faults():
    problem, plan = case(placed("web", "ab"))
    assert "none of its patterns" in check(problem, case(placed("web", "a"))[1])[0]
    assert "node cost is stated" in check(problem, replace(plan, node_cost=1))[0]
    assert "bound" in check(problem, replace(plan, bound=2.5))[0]
    assert "does not list" in check(problem, replace(plan, services=()))[0]
