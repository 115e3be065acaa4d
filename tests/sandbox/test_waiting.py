import pytest

from sandbox.waiting import eventually


def test_the_first_truthy_result_is_returned():
    assert eventually(iter([None, [], "done"]).__next__) == "done"


def test_a_timeout_shows_the_last_failed_assertion():
    def check():
        raise AssertionError("2 of 3 ready")

    with pytest.raises(AssertionError, match="2 of 3 ready"):
        eventually(check, timeout=0.05)


def test_other_errors_are_not_retried():
    with pytest.raises(KeyError):
        eventually(lambda: {}["typo"])
