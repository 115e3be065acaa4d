from tierwise.controller.pulse import STALLED_S, Pulse


def test_a_loop_is_stalled_from_beyond_its_allowance_until_it_beats_or_rests():
    now = 0.0
    pulse = Pulse(5, lambda: now)
    pulse.beat("plans")
    pulse.beat("moves")
    now = STALLED_S + 5
    assert pulse.fault() is None
    now += 1
    assert pulse.fault() == "stalled: plans, moves"
    pulse.beat("plans")
    assert pulse.fault() == "stalled: moves"
    pulse.rest()
    now *= 10
    assert pulse.fault() is None
