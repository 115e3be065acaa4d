"""Running clusters hold these texts. A text may be added here, and none may ever be changed."""

import pytest

from tests.builders import a_pod
from tests.live import DEPARTURE, PROMOTION, annotated, model_of
from tierwise.snapshot import marks
from tierwise.snapshot.marks import Cause, DepartureMark, PromotionMark, Stage

STANDBY = {"main": {"requests": {"cpu": 100, "memory": 67108864}, "limits": {}}}
STANDBY_TEXT = '"standby":{"main":{"requests":{"cpu":100,"memory":67108864},"limits":{}}}'
DEPARTURES = {
    '{"cause":"Rule","replicas":2}': DepartureMark(cause=Cause.RULE, replicas=2),
    '{"cause":"NodeLost","replicas":3}': DepartureMark(cause=Cause.NODE_LOST, replicas=3),
    '{"cause":"NodeRetiring","replicas":0}': DepartureMark(cause=Cause.NODE_RETIRING, replicas=0),
    '{"cause":"Drain","replicas":1}': DepartureMark(cause=Cause.DRAIN, replicas=1),
    '{"cause":"Repacking","replicas":2,"to":"n1"}': DepartureMark(cause=Cause.REPACKING, replicas=2, to="n1"),
}
PROMOTIONS = {
    '{"stage":"Growing",' + STANDBY_TEXT + "}": PromotionMark(stage=Stage.GROWING, standby=STANDBY),
    '{"stage":"Serving",' + STANDBY_TEXT + ',"labels":{"app":null,"role":"passive"}}': PromotionMark(
        stage=Stage.SERVING, standby=STANDBY, labels={"app": None, "role": "passive"}
    ),
    '{"stage":"Resting","standby":{}}': PromotionMark(stage=Stage.RESTING, standby={}),
    '{"stage":"Shrinking","standby":{}}': PromotionMark(stage=Stage.SHRINKING, standby={}),
    '{"stage":"Refused","standby":{},"trouble":"no room"}': PromotionMark(
        stage=Stage.REFUSED, standby={}, trouble="no room"
    ),
}


def marked(annotation, text):
    return model_of(annotated(a_pod("a", "n1"), {annotation: text}))


@pytest.mark.parametrize(("text", "mark"), DEPARTURES.items())
def test_a_departure_is_read_and_written_as_ever(text, mark):
    assert marks.departure(marked(DEPARTURE, text)) == mark
    assert mark.text() == text


@pytest.mark.parametrize(("text", "mark"), PROMOTIONS.items())
def test_a_promotion_is_read_and_written_as_ever(text, mark):
    assert marks.promotion(marked(PROMOTION, text)) == mark
    assert mark.text() == text


def test_every_cause_and_stage_has_its_text_here():
    assert {mark.cause for mark in DEPARTURES.values()} == set(Cause)
    assert {mark.stage for mark in PROMOTIONS.values()} == set(Stage)


def test_a_field_of_a_later_release_is_passed_over():
    assert marks.departure(marked(DEPARTURE, '{"cause":"Drain","replicas":1,"since":5}')).replicas == 1
    assert marks.stage(marked(PROMOTION, '{"stage":"Serving","standby":{},"since":5}')) is Stage.SERVING


@pytest.mark.parametrize(
    "text",
    [
        "",
        "true",
        "null",
        "{",
        "{}",
        pytest.param("[" * 5000, id="deep"),
        '{"cause":"Whim","replicas":1,"stage":"Flying","standby":{}}',
        '{"cause":"Drain","stage":"Serving"}',
        '{"cause":"Drain","replicas":-1,"stage":"Serving","standby":[]}',
        '{"cause":"Drain","replicas":1e30,"stage":"Serving","standby":{"main":{"requests":{"cpu":"1Gi"}}}}',
        '{"cause":"Drain","replicas":1,"to":7,"stage":"Serving","standby":{},"labels":{"app":7}}',
    ],
)
def test_a_malformed_mark_is_no_mark(text):
    assert marks.departure(marked(DEPARTURE, text)) is None
    assert marks.stage(marked(PROMOTION, text)) is None
