"""Puts offers on a decision's refusals. Nothing acts on an offer, so nothing has to wait for one."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace

from tierwise.decision import wording
from tierwise.decision.offers import Inquiry, inquiry_for, nearest_offer
from tierwise.decision.outcome import COST_CAP_EXCEEDED, NO_ROOM, UNPROFITABLE, Decision, Offer, Outcome
from tierwise.decision.site_problem import has_clients
from tierwise_optimizer.plan import Plan

Answer = Future[Offer | None]


@dataclass
class _Advice:
    """`plan` is the one that was last asked about."""

    version: tuple[str, int]
    offer: Offer | None = None
    plan: Plan | None = None
    awaited: Answer | None = None


def at_once(inquiry: Inquiry) -> Answer:
    answer = Answer()
    answer.set_result(nearest_offer(inquiry))
    return answer


class Advisor:
    """`ask` has `nearest_offer` worked out, anywhere. It is called once for a service and plan, and not while
    an answer for that service is awaited. Until then the last offer for the same spec stands, and
    before the first answer the one that `recall` gives.
    """

    def __init__(
        self,
        ask: Callable[[Inquiry], Answer] = at_once,
        recall: Callable[[Outcome], Offer | None] = lambda _: None,
    ) -> None:
        self._ask, self._recall = ask, recall
        self._advice: dict[str, _Advice] = {}

    def advised(self, decision: Decision, wanted: Callable[[Outcome], bool] = lambda _: True) -> Decision:
        before, self._advice = self._advice, {}
        outcomes = []
        for outcome in decision.outcomes:
            if _deserves_offer(outcome) and wanted(outcome):
                name = outcome.service.name
                outcome = self._with_offer(outcome, decision.about(name), before.pop(name, None))
            outcomes.append(outcome)
        for advice in before.values():
            if advice.awaited:
                advice.awaited.cancel()
        return replace(decision, outcomes=tuple(outcomes)) if self._advice else decision

    def _with_offer(self, outcome: Outcome, decision: Decision, advice: _Advice | None) -> Outcome:
        name, edition = outcome.service.name, outcome.service.item.edition
        if advice is None or advice.version != edition:
            advice = _Advice(edition, self._recall(outcome))
        self._advice[name] = advice
        _collect(advice)
        if advice.awaited is None and advice.plan is not decision.plan:
            advice.plan, advice.awaited = decision.plan, self._ask(inquiry_for(decision, name, advice.offer))
            _collect(advice)
        if advice.offer is None or outcome.refusal is None:
            return outcome
        message = f"{outcome.refusal.message}. {wording.offer(advice.offer, outcome)}"
        return replace(outcome, offer=advice.offer, refusal=replace(outcome.refusal, message=message))


def _deserves_offer(outcome: Outcome) -> bool:
    if has_clients(outcome.service):
        return False
    return outcome.refusal is not None and outcome.refusal.reason in (
        NO_ROOM,
        COST_CAP_EXCEEDED,
        UNPROFITABLE,
    )


def _collect(advice: _Advice) -> None:
    """An inquiry that failed leaves no offer, and is made again with the next plan."""
    if (answer := advice.awaited) and answer.done():
        advice.offer = None if answer.cancelled() or answer.exception() else answer.result()
        advice.awaited = None
