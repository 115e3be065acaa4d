"""Kubernetes objects from a cluster, by listing alone."""

from http import HTTPStatus

from tierwise.api import kinds
from tierwise.api.kinds import Kind
from tierwise.kube.client import Client
from tierwise.kube.credentials import Credentials
from tierwise.kube.errors import ApiError
from tierwise.snapshot.objects import MODELS, Item, parse


async def read_cluster(credentials: Credentials) -> list[Item]:
    """The cluster need not have Tierwise's CRDs."""

    async def read(client: Client, kind: Kind) -> list[Item]:
        try:
            listed, _ = await client.list(kind)
        except ApiError as error:
            if error.status == HTTPStatus.NOT_FOUND and kind in kinds.OURS:
                return []
            raise
        return [parse(kind, raw) for raw in listed]

    async with Client(credentials) as client:
        return [item for kind in MODELS for item in await read(client, kind)]
