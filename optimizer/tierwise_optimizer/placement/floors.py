"""What has been proven about the goals."""

from collections.abc import Iterable

from tierwise_optimizer.placement.goals import Goal, Score, burst_weight, least_weight
from tierwise_optimizer.placement.instance import Instance


class Floors:
    """Lower bounds. Each holds for the plans that are no worse than some score in every earlier goal."""

    def __init__(self, instance: Instance) -> None:
        self._proven: dict[Goal, dict[Score, int]] = {goal: {} for goal in Goal}
        special = [service for service in instance.services if service.is_valued or not service.admissible]
        self._plain = [sum(least_weight(instance, goal, s) for s in special) for goal in Goal]
        stuck = [group for service in special if not service.admissible for group in service.groups]
        for goal in Goal:
            self._plain[goal] += sum(
                n * burst_weight(instance, goal, g, p) for g in stuck for p, n in g.away.items()
            )
        self._least_omitted = sum(
            min(terms.omitted for terms in s.terms[:-1]) for s in instance.services if s.admissible
        )
        paid = {node for group in instance.groups if instance.always_stays(group) for node in group.running}
        self._plain[Goal.COST] += int(instance.cost_units[list(paid)].sum())
        self._plain[Goal.ECO] = int(instance.eco_debits[list(paid)].sum())
        self._calmest = sum(
            int(service.least_churn.min()) * instance.churn_weight + int(service.least_churn.argmin())
            for service in instance.services
            if service.has_patterns
        )

    def plain(self, goal: Goal) -> int:
        """What each service and each node that must stay on adds, at the least."""
        return self._plain[goal]

    def record(self, goal: Goal, score: Score, floor: int) -> None:
        self._proven[goal][score[:goal]] = max(floor, self.under(goal, score))

    def under(self, goal: Goal, score: Score) -> int:
        if goal is Goal.CHURN and score[Goal.SERVICE_ORDER] == self._plain[Goal.SERVICE_ORDER]:
            return self._calmest
        applying = (
            floor
            for earlier, floor in self._proven[goal].items()
            if all(value <= most for value, most in zip(score, earlier, strict=False))
        )
        is_whole = goal is Goal.OMITTED and score[Goal.REFUSED] == self._plain[Goal.REFUSED]
        return max([self._least_omitted if is_whole else self._plain[goal], *applying])

    def unmet(self, goals: Iterable[Goal], score: Score) -> list[Goal]:
        return [goal for goal in goals if score[goal] > self.under(goal, score)]
