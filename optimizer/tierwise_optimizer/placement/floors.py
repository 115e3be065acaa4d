"""What has been proven about the goals."""

from collections.abc import Iterable

from tierwise_optimizer.placement.goals import Goal, Score, choice_weight, churn_weight
from tierwise_optimizer.placement.instance import REFUSED, Instance


class Floors:
    """Lower bounds. Each holds for the plans that are no worse than some score in every earlier goal."""

    def __init__(self, instance: Instance) -> None:
        self._proven: dict[Goal, dict[Score, int]] = {goal: {} for goal in Goal}
        hopeless = [service for service in instance.services if not service.admissible]
        self._plain = [sum(choice_weight(instance, goal, s, REFUSED) for s in hopeless) for goal in Goal]
        paid = {node for group in instance.groups if instance.always_stays(group) for node in group.running}
        self._plain[Goal.COST] = int(instance.cost_units[list(paid)].sum())
        weight = churn_weight(instance)
        self._calmest = sum(
            int(service.least_churn.min()) * weight + int(service.least_churn.argmin())
            for service in instance.services
            if service.admissible
        )

    def record(self, goal: Goal, score: Score, floor: int) -> None:
        self._proven[goal][score[:goal]] = max(floor, self.under(goal, score))

    def under(self, goal: Goal, score: Score) -> int:
        if goal is Goal.CHURN and score[Goal.REFUSED] == self._plain[Goal.REFUSED]:
            return self._calmest
        applying = (
            floor
            for earlier, floor in self._proven[goal].items()
            if all(value <= most for value, most in zip(score, earlier, strict=False))
        )
        return max(applying, default=self._plain[goal])

    def unmet(self, goals: Iterable[Goal], score: Score) -> list[Goal]:
        return [goal for goal in goals if score[goal] > self.under(goal, score)]
