"""What a new leader applies again, and what it recognises."""

import copy

import pytest

from tests.builders import a_service, a_tier, nodes
from tests.deciding import decision_on
from tierwise.api import kinds
from tierwise.controller.cache import Cache
from tierwise.controller.workloads import workload_writes
from tierwise.controller.writes import Writer


def deployment_write(**tier):
    decision = decision_on(a_service(a_tier(cpu="1000m", **tier)), *nodes(1))
    return next(workload_writes(decision.outcomes[0], decision.snapshot.objects))


def is_needed(write, edit=lambda spec: None):
    live = copy.deepcopy(deployment_write().body)
    live["metadata"] |= {"uid": "1", "resourceVersion": "1", "generation": 1}
    live["spec"]["template"]["spec"]["containers"][0] |= {
        "resources": {"requests": {"cpu": "1"}},
        "tty": False,
    }
    edit(live["spec"])
    cache = Cache()
    cache.put(kinds.DEPLOYMENT, live)
    return Writer(None, cache, None, None, None).is_needed(write)


def test_defaults_and_respelt_quantities_are_no_change():
    assert not is_needed(deployment_write())


@pytest.mark.parametrize(
    "edit",
    [
        lambda spec: spec.update(replicas=2),
        lambda spec: spec["template"]["spec"]["containers"][0].update(image="x"),
    ],
)
def test_an_edit_made_meanwhile_is_put_back(edit):
    assert is_needed(deployment_write(), edit)


def test_a_field_that_the_template_has_lost_is_a_change():
    assert is_needed(deployment_write(maxPerNode=2))
