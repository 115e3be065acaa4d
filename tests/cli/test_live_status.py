from tests.builders import a_peer
from tests.deciding import item_of
from tierwise.cli.inputs import _with_live_status
from tierwise.snapshot.objects import Objects


def test_a_peer_from_a_file_keeps_the_status_that_it_has_in_the_cluster():
    status = {"conditions": [{"type": "Ready", "status": "False"}]}
    live = Objects([item_of(a_peer(cost=1) | {"status": status})])
    (merged,) = _with_live_status([item_of(a_peer(cost=2))], live)
    assert merged.raw == a_peer(cost=2) | {"status": status}
