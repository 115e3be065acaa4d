"""A service that has been sized, and the terms on which it would be admitted."""

from dataclasses import dataclass
from functools import cached_property

from tierwise.api.value import Value, Weights
from tierwise.decision.menu import Choice, Menu
from tierwise.decision.sizing import Sizing
from tierwise.decision.wishes import Wishes
from tierwise.snapshot.services import ServiceView
from tierwise_optimizer.problem import Pattern, Terms


@dataclass(frozen=True)
class Applicant:
    """A service with no wishes and no value has no `menu`: its patterns are those of its sizing.

    `granted` is the pattern that it last got, held room included, if that used a peer. No pod need show it.
    """

    view: ServiceView
    sizing: Sizing
    wishes: Wishes
    menu: Menu | None
    weights: Weights
    granted: Pattern | None = None

    @property
    def value(self) -> Value | None:
        return self.view.spec.value if self.view.spec else None

    @property
    def is_suspended(self) -> bool:
        """Only on paper. To the operator that is a fault."""
        return self.view.spec is not None and self.view.spec.suspend

    @property
    def patterns(self) -> tuple[Pattern, ...]:
        return tuple(each.pattern for each in self.menu.choices) if self.menu else self.sizing.usable

    @cached_property
    def terms(self) -> tuple[Terms, ...]:
        return tuple(map(self.terms_of, self.menu.choices)) if self.menu else ()

    def terms_of(self, choice: Choice) -> Terms:
        return terms_of(choice, self.value, self.weights)


def terms_of(choice: Choice, value: Value | None, weights: Weights) -> Terms:
    """The gain is that of equation 14 in Konstanteli et al."""
    if value is None:
        return Terms(0.0, choice.slack_s)
    share = 1 - len(choice.omitted) / len(choice.pattern.active)
    miss = 1 - choice.probability * choice.within
    return Terms(share * (value.revenue - weights.penalty * value.penalty * miss), choice.slack_s)
