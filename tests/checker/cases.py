"""Plans that keep to the rules of nodes, quotas and topology, and plans that break each."""

from tierwise_optimizer.plan import Plan, ServicePlan, TierPlan
from tierwise_optimizer.problem import (
    Apart,
    Group,
    InstanceType,
    Near,
    Node,
    Pattern,
    Peer,
    Problem,
    Quota,
    Replicas,
    Role,
    Service,
    Spread,
    Tier,
)

ZONES = {"a": "east", "b": "east", "c": "west"}
WEB, DB = (Group(name, "t", Role.ACTIVE) for name in ("web", "db"))


def placed(name, active="", passive="", *, burst=0, cpu=1, running="", eligible=None, admitted=True, **tier):
    """A service of one tier and its plan. Each letter is a replica on the node of that name."""
    roles = Replicas({"cpu": cpu}, eligible, tuple(running)), Replicas({"cpu": 1})
    service = Service(
        name,
        (Tier("t", *roles, {"cpu": cpu - 1}, **tier),),
        (Pattern((len(active) + burst,), (len(passive),)),),
    )
    return service, ServicePlan(
        name, admitted, (TierPlan("t", tuple(active), tuple(passive), {"peer": burst} if burst else {}),)
    )


def case(*pairs, limit=9, **settings):
    services, plans = zip(*pairs, strict=True)
    peer = Peer("peer", (InstanceType({"cpu": 2}, 3), InstanceType({"cpu": 4}, 7)), {"cpu": limit})
    problem = Problem(tuple(Node(name, {"cpu": 5}) for name in "abc"), services, (peer,), **settings)
    tiers = [plan.tiers[0] for plan in plans]
    used = {node for tier in tiers for node in tier.active + tier.passive}
    return problem, Plan(plans, len(used), 3 * sum(sum(tier.burst.values()) for tier in tiers))


def with_rule(rule, web, db="", **settings):
    return case(
        placed("web", web, running=settings.pop("running", "")), placed("db", db), rules=(rule,), **settings
    )


def with_quota(web, db, **settings):
    """Room for three replicas of `web`, less two for each passive one. `db` takes only seats."""
    usage = {WEB: {"cpu": 1}, WEB._replace(role=Role.PASSIVE): {"cpu": 2}, DB: {"seats": 1}}
    return case(web, db, quotas=(Quota("team", {"cpu": 3, "seats": 1}, usage),), **settings)


OVERDRAWN = placed("web", "aabb", running="aabb", max_per_node=2)
VALID = {
    "bursting beyond a quota": with_quota(placed("web", "abc", burst=1), placed("db", "a")),
    "staying beyond a quota": with_quota(OVERDRAWN, placed("db", "c"), keep_running=True),
    "two passives sharing a pool": case(placed("web", "b", "a", cpu=4), placed("db", "c", "a", cpu=4)),
    "a burst": case(placed("web", "a", burst=2)),
    "staying on an overfull, ineligible node": case(
        placed("web", "aa", cpu=4, running="aa", eligible=frozenset()), keep_running=True
    ),
    "a refused service left be": case(placed("web", "aa", running="aa", admitted=False)),
    "shrinking": case(placed("web", "ab", running="aab"), keep_running=True),
    "apart": with_rule(Apart(WEB, WEB, ZONES), "ac"),
    "staying together": with_rule(Apart(WEB, WEB, ZONES), "ab", running="ab", keep_running=True),
    "near": with_rule(Near(WEB, frozenset({DB}), ZONES), "a", "b"),
    "founding a domain": with_rule(Near(WEB, frozenset({WEB}), ZONES), "ab"),
    "spread": with_rule(Spread(WEB, frozenset({WEB}), ZONES, 1), "abc"),
}
INVALID = [
    ("quota team is exceeded in cpu", with_quota(placed("web", "ab", "c"), placed("db"))),
    ("quota team is exceeded in cpu", with_quota(OVERDRAWN, placed("db"))),
    ("exceeded in seats", with_quota(placed("web"), placed("db", "ab", running="a"), keep_running=True)),
    ("over capacity", case(placed("web", "a", cpu=6))),
    ("over capacity", case(placed("web", "b", "a", cpu=4), placed("db", "a", cpu=2))),
    ("over capacity", case(placed("web", "a", cpu=5, running="a", admitted=False), placed("db", "a"))),
    ("2 replicas of", case(placed("web", "a", "a"))),
    ("2 services", case(placed("web", "a"), placed("db", "a"), max_services_per_node=1)),
    ("2 passive", case(placed("web", "b", "a"), placed("db", "b", "a"), max_passive_per_node=1)),
    ("not eligible", case(placed("web", "a", eligible=frozenset("b"), running="a"))),
    ("does not exist", case(placed("web", "z"))),
    ("may not burst", case(placed("web", burst=1, may_burst=False))),
    ("over its limit", case(placed("web", burst=2), limit=1)),
    ("no instance type", case(placed("web", burst=1, cpu=5))),
    ("burst cost is stated", case(placed("web", burst=1, cpu=3))),
    ("is refused", case(placed("web", "a", admitted=False))),
    ("moves a running", case(placed("web", "b", running="a"), keep_running=True)),
    ("moves a running", case(placed("web", burst=1, running="a"), keep_running=True)),
    ("crowded", case(placed("web", "aa", running="aab"), keep_running=True)),
    ("must be apart", with_rule(Apart(WEB, WEB, ZONES), "ab")),
    ("must be apart", with_rule(Apart(WEB, DB, ZONES), "a", "b", running="a", keep_running=True)),
    ("not near", with_rule(Near(WEB, frozenset({DB}), ZONES), "c", "b")),
    ("not near", with_rule(Near(WEB, frozenset({WEB}), ZONES), "ac")),
    ("spread", with_rule(Spread(WEB, frozenset({WEB}), ZONES, 1), "ab")),
    ("spread", with_rule(Spread(WEB, frozenset({WEB}), ZONES, 1, others={"west": 1}), "c")),
    ("spread", with_rule(Spread(WEB, frozenset({WEB}), ZONES, 1, min_domains=3), "abc")),
]
