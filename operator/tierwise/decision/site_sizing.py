"""Sizing by itself, which for a service with clients is a split that no placement has judged."""

from typing import NamedTuple

from tierwise.decision import site_wording
from tierwise.decision.division import Division
from tierwise.decision.engine import Engine
from tierwise.decision.outcome import Refusal
from tierwise.decision.pipeline import size_service
from tierwise.decision.site_problem import SiteMarket, has_clients, site_request
from tierwise.decision.sizing import Sizing
from tierwise.snapshot.cluster import Snapshot
from tierwise.snapshot.services import ServiceView


class SitedSizing(NamedTuple):
    division: Division
    notes: dict[str, str]

    @property
    def shortfall(self) -> str | None:
        return None if self.division.used else site_wording.shortfall(*self)


def size_anywhere(service: ServiceView, snapshot: Snapshot, engine: Engine) -> Sizing | SitedSizing | Refusal:
    if service.faults or not has_clients(service) or site_request(service).mismatch:
        return size_service(service, engine)
    problem, notes = SiteMarket(snapshot).problem(service)
    found = engine.divide(problem)
    return found if isinstance(found, Refusal) else SitedSizing(found, notes)
