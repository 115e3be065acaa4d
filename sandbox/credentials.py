"""A fresh certificate authority, keys and an administrator for each sandbox."""

import base64
import secrets
from pathlib import Path

import trustme
import yaml

from sandbox.process import LOOPBACK


class Credentials:
    """Writes the control plane's secrets into `directory`."""

    def __init__(self, directory: Path) -> None:
        self._authority = trustme.CA()
        self._token = secrets.token_urlsafe(32)
        serving = self._authority.issue_cert(LOOPBACK, "localhost")
        self.authority = _write_private(directory / "ca.crt", self._authority.cert_pem.bytes())
        self.certificate = _write_private(directory / "serving.crt", serving.cert_chain_pems[0].bytes())
        self.key = _write_private(directory / "serving.key", serving.private_key_pem.bytes())
        self.signing_key = _write_private(directory / "signing.key", trustme.CA().private_key_pem.bytes())
        self.tokens = _write_private(
            directory / "tokens.csv", f"{self._token},admin,admin,system:masters\n".encode()
        )

    def write_kubeconfig(self, path: Path, server: str) -> None:
        authority = base64.b64encode(self._authority.cert_pem.bytes()).decode()
        config = {
            "apiVersion": "v1",
            "kind": "Config",
            "clusters": [
                {"name": "sandbox", "cluster": {"server": server, "certificate-authority-data": authority}}
            ],
            "users": [{"name": "admin", "user": {"token": self._token}}],
            "contexts": [{"name": "sandbox", "context": {"cluster": "sandbox", "user": "admin"}}],
            "current-context": "sandbox",
        }
        _write_private(path, yaml.safe_dump(config).encode())


def _write_private(path: Path, content: bytes) -> Path:
    path.unlink(missing_ok=True)
    path.touch(mode=0o600)
    path.write_bytes(content)
    return path
