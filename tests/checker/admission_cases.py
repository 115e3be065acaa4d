"""Plans that keep to the rules of peers, domains, caps and value, and plans that break each."""

from dataclasses import replace

from tests.checker.cases import DB, WEB, ZONES, case, placed
from tierwise_optimizer.plan import TierPlan
from tierwise_optimizer.problem import Apart, Outpost, Pattern, Span, Terms, Together, Weights

KEEP = {"keep_running": True}
TOGETHER, SPAN = Together(frozenset({WEB, DB}), ZONES), Span(WEB, ZONES, 2)


def away(burst, name="web", active="", berths="", admitted=True, tier=None, **outpost):
    service, plan = placed(
        name, active, burst=burst, admitted=admitted, outposts={"peer": Outpost(**outpost)}, **tier or {}
    )
    return service, replace(plan, tiers=(replace(plan.tiers[0], burst_nodes={"peer": tuple(berths)}),))


def with_nodes(*pairs, **settings):
    problem, plan = case(*pairs, **settings)
    return replace(
        problem, peers=(replace(problem.peers[0], nodes={"x": {"cpu": 1}, "y": {"cpu": 2}}),)
    ), plan


def on_terms(pair, **fields):
    return replace(pair[0], **fields), pair[1]


def slack(pair, *slacks):
    """A further slack is that of a larger pattern."""
    patterns = (*pair[0].patterns, Pattern((9,), (0,)))[: len(slacks)]
    return on_terms(pair, patterns=patterns, terms=tuple(Terms(slack=each) for each in slacks))


def capped(pair, cap):
    tier = pair[0].tiers[0]
    return on_terms(pair, tiers=(replace(tier, active=replace(tier.active, charge=2)),), cost_cap=cap)


def displaced(left="", **fields):
    service, plan = on_terms(placed("web", running="a", admitted=False), **fields)
    return case((service, replace(plan, displaced=True, tiers=(TierPlan("t", tuple(left)),))))


def ruled(rule, *pairs, **settings):
    return case(*pairs, rules=(rule,), **settings)


def valued(**figures):
    problem, plan = case(on_terms(placed("web", "ab", burst=1), valued=True, terms=(Terms(10),)))
    nodes = tuple(replace(node, eco=eco) for node, eco in zip(problem.nodes, (1, 0.25, 0), strict=True))
    return replace(problem, nodes=nodes, weights=Weights(2, 4)), replace(plan, **figures)


VALID = {
    "packed on a peer": with_nodes(away(3, berths="xy", running=1)),
    "staying on a closed peer over its limit": case(away(2, running=2, slots={}), limit=1),
    "staying although it may not burst": case(away(1, running=1, tier={"may_burst": False})),
    "refused on a peer": case(away(2, running=2, admitted=False)),
    "within the slack": case(slack(away(2, detour=0.1 + 0.2), 0.3)),
    "staying beyond the slack": case(slack(away(1, running=1, detour=2), 1, 2), **KEEP),
    "shrinking where no slack is enough": case(slack(away(1, running=2, detour=2), 1, 1), **KEEP),
    "at the cap": case(capped(away(1, active="a"), 5)),
    "staying over the cap": case(capped(placed("web", "a", running="a"), 1), **KEEP),
    "displaced": displaced(valued=True, displaceable=True),
    "sharing a peer": ruled(Apart(WEB, DB, ZONES), away(1), away(1, "db")),
    "together": ruled(TOGETHER, placed("web", "a"), placed("db", "b")),
    "together on a peer": ruled(TOGETHER, away(1), away(1, "db")),
    "joining one of two": ruled(TOGETHER, placed("web", "ac", running="ac"), placed("db", "c"), **KEEP),
    "spanning a peer": ruled(SPAN, away(1, active="a")),
    "too few to span": ruled(SPAN, placed("web", "a")),
    "staying in one domain": ruled(SPAN, placed("web", "ab", running="ab"), **KEEP),
    "staying on one peer": ruled(SPAN, away(2, running=2), **KEEP),
    "the net value": valued(net_value=3, value_bound=3),
}
INVALID = [
    ("does not name a node", with_nodes(away(2, berths="x"))),
    ("does not name a node", with_nodes(away(1, berths="z"))),
    ("y of peer has too few slots", with_nodes(away(2, berths="yy"))),
    ("y of peer has too few slots", with_nodes(away(1, berths="y", slots={"x": 1}))),
    ("x of peer is over capacity", with_nodes(away(1, berths="x"), away(1, "db", berths="x"))),
    ("too few slots", case(away(3, running=2, slots={}))),
    ("over its limit", case(away(2, running=2), away(1, "db"), limit=2)),
    ("may not burst", case(away(2, running=1, tier={"may_burst": False}))),
    ("is refused", case(away(1, running=2, admitted=False))),
    ("more than its slack", case(slack(away(2, running=1, detour=2), 1), **KEEP)),
    ("more than its slack", case(slack(away(1, running=1, detour=2), 1))),
    ("more than its slack", case(slack(away(1, running=2, detour=2), 1, 2), **KEEP)),
    ("over its cap", case(capped(away(1, active="a"), 4.9))),
    ("may not be displaced", displaced(valued=True)),
    ("is displaced, yet has", displaced("a", valued=True, displaceable=True)),
    ("unprofitable", case((placed("web")[0], replace(placed("web")[1], unprofitable=True)))),
    ("share peer peer", ruled(Apart(WEB, DB, ZONES, on_peers=True), away(1), away(1, "db"))),
    ("must be together", ruled(TOGETHER, placed("web", "a"), placed("db", "c"))),
    ("must be together", ruled(TOGETHER, placed("web", "a"), away(1, "db"))),
    ("must be together", ruled(TOGETHER, away(1, running=1), placed("db", "a"), **KEEP)),
    ("must be together", ruled(replace(TOGETHER, domains={}), placed("web", "a"), placed("db"))),
    ("spans 1 of 2", ruled(SPAN, placed("web", "ab"))),
    ("spans 1 of 2", ruled(SPAN, placed("web", "ab", running="a"), **KEEP)),
    ("spans 1 of 2", ruled(SPAN, placed("web", "ab", running="abc"), **KEEP)),
    ("net value is stated", valued(net_value=5)),
    ("value bound", valued(value_bound=2.9)),
]
