"""Kubelets renew a Lease of 40 s every 10 s. Time runs in whole seconds."""

import random

import pytest

from tierwise.controller.heartbeats import Silence


class Cluster:
    """`phases` say at which second of every ten each node renews."""

    def __init__(self, phases, suspects=(), duration_s=40):
        self.now, self.phases, self._duration_s = 0, dict(enumerate(phases)), duration_s
        self.silence = Silence(lambda: self.now)
        self.accused_at = {}
        for node in self.phases:
            self.show(node, "start", suspects)

    def show(self, node, renewed, suspects=()):
        spec = {"renewTime": renewed, "leaseDurationSeconds": self._duration_s}
        self.silence.see(f"n{node}", spec, suspects)

    def run(self, seconds, dead=()):
        for _ in range(seconds):
            self.now += 1
            for node, phase in self.phases.items():
                if node not in dead and self.now % 10 == phase:
                    self.show(node, self.now)
            self.silence.judge()
            for node in self.silence.nodes:
                self.accused_at.setdefault(node, self.now)
        return self.silence.nodes


STAGGERED, TOGETHER = (0, 2, 4, 5, 7, 9), (0,) * 6
EITHER = pytest.mark.parametrize("phases", [STAGGERED, TOGETHER])


@EITHER
def test_a_dead_node_is_silent_after_most_of_its_lease_and_no_longer_once_it_renews(phases):
    cluster = Cluster(phases)
    cluster.run(100)
    cluster.run(60, dead={0})
    assert cluster.accused_at == {"n0": 125}
    assert cluster.run(10) == set()


@EITHER
def test_one_missed_renewal_is_no_silence(phases):
    cluster = Cluster(phases)
    cluster.run(100)
    cluster.run(10, dead={0})
    cluster.run(100)
    assert cluster.accused_at == {}


def test_a_longer_lease_gets_longer():
    cluster = Cluster(STAGGERED, duration_s=120)
    cluster.run(100)
    cluster.run(100, dead={0})
    assert cluster.accused_at == {"n0": 173}


@pytest.mark.parametrize("outage_s", [*range(1, 45), 600])
def test_an_outage_accuses_nobody_if_the_kubelets_return_within_a_renewal(outage_s):
    for start_s in range(100, 110):
        cluster = Cluster(STAGGERED)
        cluster.run(start_s)
        cluster.run(outage_s, dead=cluster.phases)
        cluster.run(40)
        assert cluster.accused_at == {}


@pytest.mark.parametrize("seed", range(30))
def test_a_long_outage_accuses_nobody_if_the_kubelets_return_in_any_order(seed):
    chance = random.Random(seed)
    cluster = Cluster([chance.randrange(10) for _ in range(12)])
    cluster.run(chance.randint(100, 110))
    cluster.run(chance.randint(13, 300), dead=cluster.phases)
    delays = {node: chance.randint(0, 10) for node in cluster.phases}
    for second in range(60):
        cluster.run(1, dead={node for node, delay in delays.items() if second < delay})
    assert cluster.accused_at == {}


def test_a_node_that_dies_in_an_outage_is_found_after_it():
    cluster = Cluster(STAGGERED)
    cluster.run(100)
    cluster.run(100, dead=cluster.phases)
    cluster.run(40, dead={3})
    assert cluster.accused_at == {"n3": 227}


def test_a_hung_watch_and_the_list_that_follows_accuse_nobody():
    cluster = Cluster(STAGGERED)
    cluster.run(100)
    cluster.run(300, dead=cluster.phases)
    for node in cluster.phases:
        cluster.show(node, "listed")
        cluster.silence.judge()
        assert cluster.silence.nodes == set()


def test_listing_an_old_lease_again_is_no_sign_of_life():
    cluster = Cluster(STAGGERED)
    cluster.run(100)
    cluster.run(30, dead={0})
    cluster.show(0, 100)
    assert cluster.silence.nodes == {"n0"}


def test_an_excuse_restarts_the_wait_but_clears_nobody():
    cluster = Cluster(STAGGERED)
    cluster.run(100)
    cluster.run(30, dead={0})
    cluster.run(10, dead={0, 1})
    cluster.silence.excuse()
    assert cluster.run(24, dead={0, 1}) == {"n0"}
    assert cluster.run(1, dead={0, 1}) == {"n0", "n1"}


@pytest.mark.parametrize(("dead", "silent"), [(3, 3), (4, 0), (6, 0)])
@EITHER
def test_half_of_the_nodes_may_be_silent_but_not_most(dead, silent, phases):
    cluster = Cluster(phases)
    cluster.run(100)
    assert len(cluster.run(100, dead=range(dead))) == silent


def test_a_suspect_is_silent_from_the_start_until_it_renews():
    cluster = Cluster(STAGGERED, suspects={"n0", "n1"})
    assert cluster.silence.nodes == {"n0", "n1"}
    assert cluster.run(10, dead={0}) == {"n0"}
    cluster.show(1, "again", suspects={"n1"})
    assert cluster.silence.nodes == {"n0"}


def test_a_node_whose_lease_is_deleted_is_forgotten():
    cluster = Cluster(STAGGERED)
    assert cluster.run(50, dead={0}) == {"n0"}
    cluster.silence.forget("n0")
    assert cluster.run(50, dead={0}) == set()


def test_the_only_node_is_never_silent_but_one_of_two_is():
    assert Cluster([0]).run(500, dead={0}) == set()
    assert Cluster([0, 5]).run(50, dead={0}) == {"n0"}


def test_a_lease_without_a_duration_has_the_kubelets_default():
    cluster = Cluster(STAGGERED, duration_s=None)
    cluster.run(100)
    cluster.run(60, dead={0})
    assert cluster.accused_at == {"n0": 125}
