"""The label by which the webhook's Service finds the leader. Only the leader has a plan to gate pods by."""

from collections.abc import Iterator

from tierwise.api import kinds, names
from tierwise.api.pods import Pod
from tierwise.controller import writes
from tierwise.controller.settings import Settings
from tierwise.controller.writes import Write
from tierwise.snapshot.objects import Objects


def leader_writes(objects: Objects, settings: Settings) -> Iterator[Write]:
    for pod in objects.valid(kinds.POD, Pod, settings.namespace) if settings.webhook_service else ():
        wanted = "true" if pod.metadata.name == settings.pod_name else None
        if pod.metadata.labels.get(names.LEADER_LABEL) != wanted:
            body = {"metadata": {"labels": {names.LEADER_LABEL: wanted}}}
            yield writes.patch("label" if wanted else "unlabel", kinds.POD, pod.metadata, body)
