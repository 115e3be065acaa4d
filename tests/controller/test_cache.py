from tests.builders import a_node
from tierwise.api import kinds
from tierwise.api.kinds import NODE
from tierwise.controller.cache import Cache
from tierwise.snapshot.objects import MODELS


def node(name, version):
    raw = a_node(name)
    raw["metadata"]["resourceVersion"] = str(version)
    return raw


def held(cache):
    return {item.metadata.name: int(item.metadata.resource_version) for item in cache.items(NODE)}


def list_into(cache, kind, listed, version):
    cache.complete(kind, cache.put_all(kind, listed), version)


def test_it_is_complete_only_once_every_kind_is_listed():
    cache = Cache()
    for kind in MODELS:
        assert not cache.is_complete
        list_into(cache, kind, [], 1)
    assert cache.is_complete


def test_a_listing_prunes_what_it_lacks_but_not_what_came_after_it():
    cache = Cache()
    cache.put(NODE, node("gone", 5))
    cache.put(NODE, node("new", 11))
    list_into(cache, NODE, [node("old", 3)], 10)
    assert held(cache) == {"old": 3, "new": 11}


def test_old_news_undoes_neither_a_write_nor_a_deletion():
    cache = Cache()
    cache.put(NODE, node("written", 12))
    cache.delete(NODE, node("deleted", 11))
    list_into(cache, NODE, [node("written", 9), node("deleted", 8)], 10)
    cache.put(NODE, node("pruned", 7))
    cache.delete(NODE, node("written", 6))
    assert held(cache) == {"written": 12}


def test_news_that_no_watch_brings_shows_that_the_watch_has_stopped():
    cache, raw = Cache(), {"metadata": {"name": "a", "resourceVersion": "1"}}
    cache.put(kinds.NAMESPACE, raw)
    assert cache.unwatched(0) == [kinds.NAMESPACE] and not cache.unwatched(60)

    cache.take_event(kinds.NAMESPACE, raw, deleted=False)
    cache.put(kinds.NAMESPACE, raw)
    assert not cache.unwatched(0)
