"""Standing back from a Deployment whose replica count somebody else writes."""

import time
from collections.abc import Callable, Iterator

from tierwise.api import names
from tierwise.api.faults import Fault
from tierwise.controller.cache import replica_managers
from tierwise.controller.scaling import recovery_count, replica_count
from tierwise.decision.outcome import Outcome
from tierwise.snapshot.autoscalers import REPLICAS_CONTESTED
from tierwise.snapshot.objects import Item
from tierwise.snapshot.services import ServiceView

MOST_CORRECTIONS = 3
"""This many counts of somebody else's are overwritten within `WINDOW_S`. The next one stands."""
WINDOW_S = 600.0
TRUCE_S = 600.0


class Rivals:
    """Writers that no object announces, such as a GitOps tool or a script."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._corrected_at: dict[tuple[str, int], float] = {}
        self._truces: dict[str, tuple[float, str]] = {}

    def note(self, outcome: Outcome) -> None:
        """This service's Deployments have been scaled to its plan, or as its refusal demands."""
        for tier, plan in outcome.placed_tiers():
            role, deployment = tier.active, tier.active.deployment
            count = replica_count(role, plan) if outcome.admitted else recovery_count(outcome, role)
            if role.adopted and deployment and count != role.wanted_replicas and _rival(deployment):
                self._corrected_at[deployment.metadata.uid, deployment.metadata.generation] = self._clock()

    def faults(self, service: ServiceView) -> Iterator[Fault]:
        now = self._clock()
        self._corrected_at = {key: at for key, at in self._corrected_at.items() if now - at < WINDOW_S}
        self._truces = {uid: truce for uid, truce in self._truces.items() if truce[0] > now}
        for index, tier in enumerate(service.tiers):
            if (deployment := tier.active.deployment) and (rival := self._yielded_to(deployment)):
                yield service.item.fault(
                    f"spec.tiers[{index}]",
                    f"{rival} keeps setting the replicas of Deployment {deployment.metadata.name}, so "
                    f"Tierwise stands back for {TRUCE_S / 60:g} minutes; stop it from writing `replicas`",
                    REPLICAS_CONTESTED,
                )

    def _yielded_to(self, deployment: Item) -> str | None:
        uid = deployment.metadata.uid
        corrected = [generation for each, generation in self._corrected_at if each == uid]
        again = len(corrected) >= MOST_CORRECTIONS and deployment.metadata.generation > max(corrected)
        if again and (rival := _rival(deployment)):
            self._truces.setdefault(uid, (self._clock() + TRUCE_S, rival))
        return self._truces[uid][1] if uid in self._truces else None


def _rival(deployment: Item) -> str | None:
    """Who set the count, unless we did."""
    managers = replica_managers(deployment)
    if names.MANAGER in managers:
        return None
    return f"field manager {', '.join(managers)}" if managers else "another writer"
