import pickle
from concurrent.futures import Future

import pytest

from tests.admitting import KEEPING_UP, Cluster, cores, elastic, fixed, having, unit
from tests.builders import a_node, a_policy, a_sized_service, nodes
from tests.deciding import decision_on, outcome_of
from tierwise.decision.advisor import Advisor
from tierwise.decision.offers import nearest_offer
from tierwise.decision.outcome import Offer
from tierwise_optimizer.problem import Pattern


def offer_to_last(*objects):
    return Advisor().advised(decision_on(*objects)).outcomes[-1].offer


def test_the_highest_demand_that_fits_is_offered_before_headroom():
    def shop(demand):
        return having(a_sized_service(), demand={"requestsPerSecond": demand, "headroomPercent": 50})

    offer = offer_to_last(shop(500), a_policy(), *nodes(3))
    assert offer == Offer(requests_per_second=90)  # 3 * (60 - ln(20) / 0.2) / 1.5 = 90.04
    assert [outcome_of(shop(rate), a_policy(), *nodes(3)).admitted for rate in (90, 90.1)] == [True, False]


@pytest.mark.parametrize(
    ("service", "offer"),
    [
        (elastic(), Offer(probability_percent=40)),
        (elastic(demand=900), Offer(requests_per_second=400, probability_percent=0)),
        (fixed("shop", 3, maxHourlyCost=1), Offer(max_hourly_cost=3)),
        (fixed("shop", 5, revenue=1), Offer(pattern=Pattern((4,), (0,)), revenue=4.01)),
        (fixed("shop", 3, unit(), unit("app", cpu="400m")), Offer(pattern=Pattern((3, 2), (0, 0)))),
        (fixed("shop", 1, unit(cpu="2")), None),
    ],
)
def test_the_nearest_offer_leaves_the_others_where_they_are(service, offer):
    running = Cluster(fixed("first"), *cores(5)).running
    assert offer_to_last(fixed("first"), service, KEEPING_UP, *cores(5), *running) == offer


def test_nobody_waits_for_an_offer_and_it_is_asked_for_once():
    asked = []

    def ask(inquiry):
        asked.append((inquiry, Future()))
        return asked[-1][1]

    advisor, cluster, objects = Advisor(ask), Cluster(), (fixed("shop", 3), *cores(2))
    assert advisor.advised(cluster.decide(*objects)).outcomes[0].offer is None
    asked[0][1].set_result(nearest_offer(pickle.loads(pickle.dumps(asked[0][0]))))
    outcome = advisor.advised(cluster.decide(*objects)).outcomes[0]
    assert outcome.refusal.message.endswith("It would be admitted with web at 2 active") and len(asked) == 1
    assert advisor.advised(cluster.decide(*objects, a_node("tiny", "1m"))).outcomes[0].offer == outcome.offer
    assert advisor.advised(cluster.decide(fixed("shop", 3), *cores(3))).outcomes[0].admitted
    assert asked[1][1].cancelled()


def test_an_offer_stands_while_it_holds_and_is_nearly_the_best():
    advisor, cluster, shop = Advisor(), Cluster(), a_sized_service(unit(), demand=9000)
    decisions = (cluster.decide(shop, KEEPING_UP, a_node("n1", str(cpu))) for cpu in (20, 21, 20, 19, 20, 30))
    offers = [advisor.advised(each).outcomes[0].offer.requests_per_second for each in decisions]
    assert offers == [2000, 2000, 2000, 1900, 1900, 3000]
