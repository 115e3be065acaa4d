import pytest

from tierwise.api.placement import Moves
from tierwise.controller.move_budget import MoveBudget
from tierwise_optimizer.problem import Group, Pattern, Role

WEB, DB = (Group("shop", tier, Role.ACTIVE) for tier in ("web", "db"))
SMALL, LARGE = Pattern((1,), (0,)), Pattern((2,), (0,))
LIMITS = Moves.model_validate({"after": "5m", "maxPerHour": 2})
DAY_S = 86400


class Timed(MoveBudget):
    def __init__(self):
        self.now = 0
        super().__init__(lambda: self.now)

    def wait(self, seconds, pattern=SMALL):
        self.now += seconds
        self.observe({"shop": pattern} if pattern else {})
        return self.may_move(WEB, LIMITS)


@pytest.fixture
def settled():
    budget = Timed()
    assert [budget.wait(seconds) for seconds in (1000, 299, 1)] == [False, False, True]
    return budget


@pytest.mark.parametrize("between", [LARGE, None])
def test_a_new_size_or_a_moment_of_not_being_ready_starts_the_wait_again(settled, between):
    assert not settled.wait(1, between)
    assert [settled.wait(seconds) for seconds in (1, 299, 1)] == [False, False, True]


def test_the_hour_slides():
    budget = Timed()
    for budget.now in (0, 1000):
        assert budget.has_left(LIMITS)
        budget.spend()
    budget.now = 3599
    assert not budget.has_left(LIMITS)
    budget.now = 3600
    assert budget.has_left(LIMITS)
    budget.spend()
    assert not budget.has_left(LIMITS)


def test_waiting_for_the_hour_to_pass_is_not_being_stuck():
    budget = Timed()
    budget.spend()
    budget.now = 3600
    assert budget.is_stuck(600)
    assert budget.has_left(LIMITS) and not budget.is_stuck(600)


def test_a_back_off_doubles_up_to_a_day_and_binds_one_group(settled):
    for pause_s in [*(600 * 2**times for times in range(8)), DAY_S, DAY_S]:
        settled.back_off(WEB)
        assert not settled.wait(pause_s - 1) and settled.may_move(DB, LIMITS)
        assert settled.wait(1)


def test_a_quiet_day_forgives(settled):
    settled.back_off(WEB)
    settled.wait(600 + DAY_S)
    settled.back_off(WEB)
    assert settled.wait(600)
