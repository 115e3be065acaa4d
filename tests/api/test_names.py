import itertools
import re

from tierwise.api.names import active_name, label_value, passive_name, reserve_name

DNS_LABEL = re.compile(r"[a-z]([a-z0-9-]{0,61}[a-z0-9])?")


def test_names_are_stored_in_clusters_and_so_never_change():
    assert active_name("my-shop", "web") == "my-shop-web"
    assert active_name("shop", "front-end") == "shop--front-end"
    assert passive_name("shop", "web") == "shop-web-passive"
    assert active_name("1.shop", "web") == "s1-shop-web-5a27b15155"
    assert reserve_name("node-1") == "reserve-node-1-35971be6e9"


def test_awkward_pairs_get_valid_and_distinct_names():
    words = ["a", "b", "1", "passive", "x" * 30]
    tiers = {
        joint.join(parts)
        for count in (1, 2)
        for parts in itertools.product(words, repeat=count)
        for joint in ("-", "--")
    }
    services = tiers | {"a.b", "x" * 69 + "a", "x" * 69 + "b", "a-b-passive"}
    names = [
        name(service, tier) for service in services for tier in tiers for name in (active_name, passive_name)
    ]

    assert len(set(names)) == len(names)
    assert all(map(DNS_LABEL.fullmatch, names))


def test_long_names_that_begin_alike_get_distinct_label_values():
    first, second = (label_value("x" * 69 + end) for end in "ab")
    assert first != second and len(first) == 63
