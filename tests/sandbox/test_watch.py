from itertools import islice

import pytest

from sandbox.client import ApiError
from sandbox.kubelets.watch import Change, changes


def an_object(uid, version):
    return {"metadata": {"uid": uid, "resourceVersion": str(version)}}


class BreakingServer:
    """Lists a, shows b being added, breaks the watch, and then lists only c."""

    def __init__(self, error):
        self.error = error
        self.listings = [[an_object("a", 1)], [an_object("c", 5)]]

    def get(self, path):
        return {"metadata": {"resourceVersion": "1"}, "items": self.listings.pop(0)}

    def watch(self, path, seconds, **query):
        yield {"type": "ADDED", "object": an_object("b", 2)}
        yield {"type": "BOOKMARK", "object": an_object("", 3)}
        raise self.error


@pytest.mark.parametrize("error", [ApiError(410, "too old"), ApiError(500, "no etcd"), ConnectionError()])
def test_a_broken_watch_is_followed_by_the_deletions_it_missed(error):
    a, b, c = an_object("a", 1), an_object("b", 2), an_object("c", 5)
    seen = list(islice(changes(BreakingServer(error), "/things"), 5))
    assert seen == [Change(a), Change(b), Change(a, deleted=True), Change(b, deleted=True), Change(c)]
