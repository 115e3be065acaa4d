"""What is under way in one Deployment, beyond the count that the plan gives it."""

from dataclasses import dataclass

from tierwise.api.pods import Pod
from tierwise.snapshot.marks import Cause


@dataclass(frozen=True)
class Departure:
    """A pod that has to leave its node.

    With a `hindrance` it gets no successor in advance. `held_by` names a budget that keeps it running.
    """

    pod: Pod
    cause: Cause
    to: str | None = None
    hindrance: str | None = None
    held_by: str | None = None


@dataclass(frozen=True)
class Squeeze:
    """A rollout whose new pod has no room beside the old ones, for the reason in `why`.

    First it `wants_cover` from a passive pod, if there is one. Then a replica is `withheld` from the
    Deployment until the rollout ends, unless there is a `hindrance`.
    """

    why: str
    hindrance: str | None = None
    wants_cover: bool = False
    is_covered: bool = False
    withheld: bool = False


@dataclass(frozen=True)
class Transit:
    """`departing` pods run beside their successors and are no part of the plan. `hindered` ones still are.

    `replicas` is the Deployment's count from before it was raised for those successors.
    """

    departing: tuple[Departure, ...] = ()
    hindered: tuple[Departure, ...] = ()
    replicas: int | None = None
    squeeze: Squeeze | None = None

    @property
    def move(self) -> Departure | None:
        """The departure that we chose ourselves. There is at most one."""
        return next((each for each in self.departing if each.cause is Cause.REPACKING), None)

    def departs(self, pod: Pod) -> bool:
        return any(each.pod is pod for each in self.departing)
