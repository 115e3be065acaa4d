"""Every change to some objects, so that a test can judge each state that the cluster passed through."""

from collections.abc import Iterator

from sandbox.client import Client, Json


class History:
    """It begins when it is made, and reads the API server's own record of the changes since."""

    def __init__(self, client: Client, path: str) -> None:
        self._client, self._path = client, path
        listing = client.get(path)
        self._first, self._version = listing["items"], listing["metadata"]["resourceVersion"]

    def changes(self) -> list[Json]:
        """Each with its `type` and its `object`."""
        return list(self._client.watch(self._path, 1, resourceVersion=self._version))

    def states(self) -> Iterator[list[Json]]:
        state = {each["metadata"]["uid"]: each for each in self._first}
        yield list(state.values())
        for change in self.changes():
            uid = change["object"]["metadata"]["uid"]
            state[uid] = change["object"]
            if change["type"] == "DELETED":
                del state[uid]
            yield list(state.values())
