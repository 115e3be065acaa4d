"""Services whose placeholders the API server refuses. They serve all the same, so it is no fault."""

import asyncio
from collections.abc import Callable, Iterable

from tierwise.controller.back_offs import BackOffs
from tierwise.controller.writes import Write
from tierwise.kube.errors import ApiError
from tierwise.snapshot.services import ServiceView

_FIRST_PAUSE_S = 2.0
_LONGEST_PAUSE_S = 300.0


class PlaceholderRefusals:
    """`messages` are by service. A new spec is tried at once."""

    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake = wake
        self._back_offs = BackOffs(_FIRST_PAUSE_S, _LONGEST_PAUSE_S)
        self.messages: dict[str, str] = {}

    def is_pausing(self, service: ServiceView) -> bool:
        return service.name in self.messages and service.item.edition in self._back_offs

    def record(self, service: ServiceView, write: Write, error: ApiError) -> None:
        # Each attempt has a fresh name, which would change the status every time.
        self.messages[service.name] = str(error).replace(write.name, write.name.rpartition("-")[0])
        asyncio.get_running_loop().call_later(self._back_offs.begin(service.item.edition), self._wake)

    def keep_only(self, services: Iterable[str]) -> None:
        self.messages = {name: self.messages[name] for name in services if name in self.messages}
