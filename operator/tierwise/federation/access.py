"""A peer's credentials, read from their Secret again and again so that a rotation is picked up."""

from tierwise.api import kinds
from tierwise.api.faults import InputError
from tierwise.api.peer import SecretReference
from tierwise.federation.home import Home
from tierwise.kube.errors import ApiError
from tierwise.kube.peer_credentials import PeerCredentials, credentials_in
from tierwise.snapshot.outposts import Trouble

_NOT_FOUND, _INVALID = "SecretNotFound", "InvalidKubeconfig"


class Access:
    """The last good `credentials` outlast any `trouble`, because only they can remove what runs there."""

    def __init__(self, home: Home) -> None:
        self._home = home
        self._read: object = None
        self.credentials: PeerCredentials | None = None
        self.trouble: Trouble | None = None

    async def refresh(self, reference: SecretReference | None) -> None:
        if reference is None:
            self._read, self.trouble = None, Trouble(_NOT_FOUND, "It has no spec.kubeconfigSecretRef")
            return
        subject = f"Secret {self._home.namespace}/{reference.name}"
        try:
            secret = await self._home.read(kinds.SECRET, self._home.namespace, reference.name)
        except ApiError as error:
            # An outage of our own API server says nothing of the Secret.
            if error.is_refusal:
                self._read, self.trouble = None, Trouble(_NOT_FOUND, f"{subject} cannot be read: {error}")
            return
        if secret is None:
            self._read, self.trouble = None, Trouble(_NOT_FOUND, f"There is no {subject}")
        elif self._read != (read := (reference, secret["metadata"]["resourceVersion"])):
            self._read = read
            try:
                self.credentials, self.trouble = credentials_in(secret, reference.key), None
            except InputError as error:
                self.trouble = Trouble(_INVALID, f"The kubeconfig in {subject} cannot be used: {error}")
