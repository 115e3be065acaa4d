"""All that we have in one namespace of a peer, at one moment."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from http import HTTPStatus
from typing import NamedTuple

from tierwise.api import kinds, names
from tierwise.api.kinds import Kind
from tierwise.api.model import Json
from tierwise.api.pods import Pod
from tierwise.federation.remote import Remote
from tierwise.kube.errors import ApiError
from tierwise.snapshot import pod_state
from tierwise.snapshot.outposts import TierKey


class LivePod(NamedTuple):
    model: Pod
    raw: Json


@dataclass(frozen=True)
class Holdings:
    """By kind and name. A kind is left out if the peer lacks it or does not grant it."""

    objects: Mapping[Kind, Mapping[str, Json]] = field(default_factory=dict)

    def of(self, kind: Kind) -> Mapping[str, Json]:
        return self.objects.get(kind, {})

    @cached_property
    def deployments(self) -> dict[TierKey, Json]:
        return {_tier_key(each): each for each in self.of(kinds.DEPLOYMENT).values()}

    @cached_property
    def pods(self) -> dict[TierKey, list[LivePod]]:
        """The live pods of those Deployments. Nothing waits for others, which may never end."""
        found: dict[TierKey, list[LivePod]] = {}
        for raw in self.of(kinds.POD).values():
            if _tier_key(raw) in self.deployments and pod_state.is_alive(pod := Pod.model_validate(raw)):
                found.setdefault(_tier_key(raw), []).append(LivePod(pod, raw))
        return found

    @property
    def services(self) -> set[str]:
        return {key.service for key in self.deployments}

    @property
    def is_empty(self) -> bool:
        return not any(found for kind, found in self.objects.items() if kind != kinds.POD)


async def read_holdings(remote: Remote, extras: list[Kind]) -> Holdings:
    async def read(kind: Kind) -> dict[str, Json] | None:
        try:
            return await remote.ours(kind)
        except ApiError as error:
            if kind in extras and error.status in (HTTPStatus.FORBIDDEN, HTTPStatus.NOT_FOUND):
                return None
            raise

    # First and alone, so that a namespace that is closed to us costs one call.
    found = {kinds.DEPLOYMENT: await remote.ours(kinds.DEPLOYMENT)}
    others = [kinds.POD, kinds.SERVICE, kinds.CONFIG_MAP, *extras]
    answers = await asyncio.gather(*map(read, others))
    return Holdings(
        found | {kind: each for kind, each in zip(others, answers, strict=True) if each is not None}
    )


def services_of(deployment: Json) -> list[str]:
    listed = deployment["metadata"].get("annotations", {}).get(names.SERVICES_ANNOTATION, "")
    return list(filter(None, listed.split(",")))


def pod_spec_of(deployment: Json) -> Json:
    spec: Json = deployment["spec"]["template"]["spec"]
    return spec


def _tier_key(raw: Json) -> TierKey:
    metadata = raw["metadata"]
    labels = metadata["labels"]
    return TierKey(
        metadata["namespace"], labels.get(names.SERVICE_LABEL, ""), labels.get(names.TIER_LABEL, "")
    )
