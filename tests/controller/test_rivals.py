from dataclasses import replace

from tests.builders import a_deployment, a_service, an_adopted_tier, nodes
from tests.deciding import outcome_of
from tierwise.controller import rivals
from tierwise.decision.outcome import DISPLACED, Refusal
from tierwise_optimizer.plan import TierPlan


class Contest(rivals.Rivals):
    def __init__(self):
        self.now, self.generation = 0.0, 0
        super().__init__(lambda: self.now)

    def yields_to(self, manager, after_s=1, refusal=None):
        self.now += after_s
        self.generation += 2
        deployment = a_deployment(replicas=1)
        deployment["metadata"] |= {"generation": self.generation, "managedFields": [{"manager": manager}]}
        told = {"type": "Admitted", "status": "False", "reason": refusal.reason} if refusal else None
        service = a_service(an_adopted_tier(), active=2) | {"status": {"conditions": [told] if told else []}}
        outcome = outcome_of(service, deployment, *nodes(2))
        if refusal:
            outcome = replace(outcome, refusal=refusal, tiers=(TierPlan("web", ("n1",)),))
        if any(self.faults(outcome.service)):
            return True
        self.note(outcome)
        return False


def test_a_persistent_writer_wins_for_a_while():
    contest = Contest()
    assert [contest.yields_to("argocd") for _ in range(5)] == [False, False, False, True, True]
    assert not contest.yields_to("argocd", after_s=rivals.TRUCE_S)


def test_so_does_one_that_restarts_a_displaced_deployment():
    contest = Contest()
    displaced = Refusal(DISPLACED, "")
    assert [contest.yields_to("argocd", refusal=displaced) for _ in range(4)] == [False, False, False, True]


def test_neither_rare_strays_nor_our_own_changes_are_a_contest():
    contest = Contest()
    assert not any(contest.yields_to("kubectl", after_s=rivals.WINDOW_S / 2) for _ in range(6))
    assert not any(contest.yields_to("tierwise") for _ in range(6))
