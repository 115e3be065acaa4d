from tests.builders import a_deployment, a_service, an_adopted_tier, nodes
from tests.deciding import outcome_of
from tierwise.controller import rivals


class Contest(rivals.Rivals):
    def __init__(self):
        self.now, self.generation = 0.0, 0
        super().__init__(lambda: self.now)

    def yields_to(self, manager, after_s=1):
        self.now += after_s
        self.generation += 2
        deployment = a_deployment(replicas=1)
        deployment["metadata"] |= {"generation": self.generation, "managedFields": [{"manager": manager}]}
        outcome = outcome_of(a_service(an_adopted_tier(), active=2), deployment, *nodes(2))
        if any(self.faults(outcome.service)):
            return True
        self.note(outcome)
        return False


def test_a_persistent_writer_wins_for_a_while():
    contest = Contest()
    assert [contest.yields_to("argocd") for _ in range(5)] == [False, False, False, True, True]
    assert not contest.yields_to("argocd", after_s=rivals.TRUCE_S)


def test_neither_rare_strays_nor_our_own_changes_are_a_contest():
    contest = Contest()
    assert not any(contest.yields_to("kubectl", after_s=rivals.WINDOW_S / 2) for _ in range(6))
    assert not any(contest.yields_to("tierwise") for _ in range(6))
