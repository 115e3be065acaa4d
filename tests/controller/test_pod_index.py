import random

import pytest

from tests.builders import a_replica
from tests.deciding import index_of
from tests.live import model_of, terminating
from tierwise.controller.pinning import pinned_affinity
from tierwise.controller.pod_index import PodIndex


def named(pods):
    return {pod.metadata.name for pod in pods}


@pytest.mark.parametrize("seed", range(5))
def test_it_agrees_with_a_walk_over_all_pods(seed):
    chance, index, models, facts = random.Random(seed), PodIndex(), {}, {}
    for _ in range(150):
        name, node, of = (
            chance.choice("abcdef"),
            chance.choice(["n1", "n2", None]),
            chance.choice(["web", "db"]),
        )
        state = chance.choice(["Running", "Running", "terminating", "Failed", "deleted"])
        raw = a_replica(name, node, of=of, phase="Failed" if state == "Failed" else "Running")
        new = None if state == "deleted" else model_of(terminating(raw) if state == "terminating" else raw)
        index.replace(models.get(name), new)
        models[name], facts[name] = new, (node, of, state)
        live = {name: each for name, each in facts.items() if each[2] not in ("Failed", "deleted")}
        assert {id(pod) for pod in index.all()} == {id(models[name]) for name in live}
        assert named(index.on(node)) == {name for name, each in live.items() if each[0] == node}
        assert named(index.of("default", of)) == {name for name, each in live.items() if each[1] == of}
        assert named(index.unsettled()) == {
            name for name, each in live.items() if not each[0] or each[2] == "terminating"
        }


def test_a_pinned_pod_is_on_its_node_but_unsettled():
    index = index_of([a_replica("a", None, affinity=pinned_affinity({}, "n1"))])
    assert named(index.on("n1")) == named(index.unsettled()) == {"a"}
    assert not index.on(None) and not index.of("other", "web")


def test_a_namesake_takes_the_place_of_the_old_pod():
    old, new = (model_of(a_replica("a", "n1", metadata={"uid": uid})) for uid in "12")
    index = PodIndex()
    index.replace(None, old)
    index.replace(old, new)
    assert list(index.on("n1")) == [new]
