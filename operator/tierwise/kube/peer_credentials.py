"""A peer's kubeconfig, which may hold only a server, inline certificates and a token.

It comes from another cluster's administrator. Kubernetes' loaders would run its commands and read its files
with the operator's rights, so none of them ever sees it. No error quotes a value.
"""

import base64
import re
import ssl
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

import yaml

from tierwise.api.faults import InputError
from tierwise.api.model import Json

_LARGEST_BYTES = 256 * 1024
_SECTIONS = {
    "cluster": ("server", "certificate-authority-data"),
    "user": ("token", "client-certificate-data", "client-key-data"),
    "context": ("cluster", "user", "namespace"),
}
_TOP = ("apiVersion", "kind", "current-context", "clusters", "users", "contexts")
_DANGERS = {
    **dict.fromkeys(("exec", "auth-provider"), "it runs a command or a plugin"),
    **dict.fromkeys(
        ("certificate-authority", "client-certificate", "client-key", "tokenFile"), "it is a file path"
    ),
    **dict.fromkeys(("as", "as-uid", "as-groups", "as-user-extra"), "it impersonates another user"),
    "proxy-url": "it sends the calls to another server",
    "insecure-skip-tls-verify": "it lets anybody pose as the peer",
}
_RULE = "only a server, inline certificates and a token are allowed"
_FIELD_NAME = re.compile(r"[A-Za-z][-_A-Za-z]{0,31}")
_TOKEN = re.compile(r"[!-~]+")


@dataclass(frozen=True)
class PeerCredentials:
    """Certificates and the key are in PEM. Without an `authority`, the system's are trusted."""

    server: str
    authority: str = field(default="", repr=False)
    token: str = field(default="", repr=False)
    certificate: str = field(default="", repr=False)
    key: str = field(default="", repr=False)
    proxy = server_name = None
    follows_redirects = False

    def authorization(self) -> str | None:
        return f"Bearer {self.token}" if self.token else None

    def tls(self) -> ssl.SSLContext:
        context = ssl.create_default_context(cadata=self.authority or None)
        if self.certificate:
            # OpenSSL takes a key only from a file. Without a password it would prompt for one.
            with tempfile.NamedTemporaryFile(prefix="tierwise-") as chain:
                Path(chain.name).write_text(f"{self.certificate}\n{self.key}")
                context.load_cert_chain(chain.name, password="")
        return context


def credentials_in(secret: Json, key: str | None) -> PeerCredentials:
    data = secret.get("data") or {}
    key = key or (next(iter(data)) if len(data) == 1 else "kubeconfig")
    if key not in data:
        raise InputError(f"it has no key {key}; name one in spec.kubeconfigSecretRef.key")
    return read_kubeconfig(base64.b64decode(data[key]))


def read_kubeconfig(text: bytes) -> PeerCredentials:
    config = _document(text)
    if refused := list(_refusals(config)):
        raise InputError(f"{'; '.join(refused[:10])}; {_RULE}")
    context = _entry(config, "context", config.get("current-context")) if config.get("contexts") else {}
    cluster, user = (_entry(config, section, context.get(section)) for section in ("cluster", "user"))
    credentials = PeerCredentials(
        _server(cluster.get("server", "")),
        _pem(cluster, "certificate-authority-data"),
        user.get("token", "").strip(),
        _pem(user, "client-certificate-data"),
        _pem(user, "client-key-data"),
    )
    if bool(credentials.certificate) != bool(credentials.key):
        raise InputError("client-certificate-data and client-key-data go together")
    if not (credentials.token or credentials.certificate):
        raise InputError("its user has neither a token nor client-certificate-data")
    if credentials.token and not _TOKEN.fullmatch(credentials.token):
        raise InputError("its token has spaces or characters that no header can carry")
    try:
        credentials.tls()
    except ssl.SSLError:
        raise InputError("its certificates are not PEM, or its key is encrypted or another's") from None
    return credentials


def _document(text: bytes) -> Json:
    if len(text) > _LARGEST_BYTES:
        raise InputError(f"it is larger than {_LARGEST_BYTES // 1024} KiB")
    try:
        config = yaml.safe_load(text)
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError("it is not YAML" + (f", at line {mark.line + 1}" if mark else "")) from None
    if not isinstance(config, dict):
        raise InputError("it is not a kubeconfig")
    # kubectl writes this into every file.
    return {key: value for key, value in config.items() if (key, value) != ("preferences", {})}


def _refusals(config: Json) -> Iterator[str]:
    """Of every entry, whether or not the current context uses it."""
    yield from _beyond(config, _TOP, "")
    for section, allowed in _SECTIONS.items():
        entries = config.get(f"{section}s") or []
        for index, entry in enumerate(entries if isinstance(entries, list) else [None]):
            path = f"{section}s[{index}]"
            if not isinstance(entry, dict) or not isinstance(fields := entry.get(section), dict):
                yield f"{path} must have a name and a {section}"
                continue
            yield from _beyond(entry, ("name", section), f"{path}.")
            yield from _beyond(fields, allowed, f"{path}.{section}.")
            for name in allowed:
                if not isinstance(fields.get(name, ""), str):
                    yield f"{path}.{section}.{name} must be text"


def _beyond(given: Json, allowed: tuple[str, ...], path: str) -> Iterator[str]:
    for key in given:
        if key not in allowed:
            # A slip in the YAML can turn a token into a key.
            name = key if _FIELD_NAME.fullmatch(str(key)) else "(a field)"
            yield f"{path}{name} is refused" + (f", because {_DANGERS[key]}" if key in _DANGERS else "")


def _entry(config: Json, section: str, name: object) -> Json:
    found: list[Json] = [
        each[section] for each in config.get(f"{section}s") or () if not name or each.get("name") == name
    ]
    if len(found) != 1:
        raise InputError(f"its current-context must lead to exactly one {section}")
    return found[0]


def _server(url: str) -> str:
    try:
        parts = urlsplit(url)
        has_address = bool(parts.hostname) and parts.port != 0
    except ValueError:
        raise InputError("its server is not a URL") from None
    if parts.scheme == "http":
        raise InputError("its server is refused, because plain http would show the token to anybody")
    if parts.scheme != "https" or not has_address or "@" in parts.netloc or re.search(r"[?#\s]", url):
        raise InputError("its server must be an https URL without a user, a query or a fragment")
    return url.rstrip("/")


def _pem(fields: Json, name: str) -> str:
    try:
        return base64.b64decode("".join(fields.get(name, "").split()), validate=True).decode("ascii")
    except ValueError:
        raise InputError(f"{name} is not PEM in base64") from None
