"""Kubernetes objects from files, folders and standard input."""

import re
import sys
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from tierwise.api import kinds, names
from tierwise.api.faults import InputError
from tierwise.api.kinds import Kind
from tierwise.api.model import Json
from tierwise.cli.documents import read_documents
from tierwise.snapshot.objects import MODELS, Item, parse

_SUFFIXES = (".yaml", ".yml", ".json")
_KINDS = {(kind.group, kind.name): kind for kind in MODELS}
_SPELLINGS = {(group, name.casefold()): name for group, kind in _KINDS for name in (kind, f"{kind}List")}
_SPELLINGS["", "list"] = "List"
_OUR_KINDS = {kind.name for kind in kinds.OURS}
_PRINTABLE = re.compile(r"[!-~]+")
_NAME = re.compile(r"[a-z0-9]([-a-z0-9.]{0,251}[a-z0-9])?")


def read_files(paths: Sequence[str], namespace: str) -> list[Item]:
    """`namespace` is for objects that name none. The faults of all files are reported together."""
    items: list[Item] = []
    errors = []
    for given in paths:
        in_folder = given != "-" and Path(given).is_dir()
        for source in _folder(Path(given)) if in_folder else [given]:
            try:
                items += _items(source, namespace, lenient=in_folder)
            except InputError as error:
                errors.append(str(error))
    if errors:
        raise InputError(*errors)
    return items


def read_bytes(path: str) -> tuple[bytes, str]:
    """The content of a file or of `-`, and what to call it."""
    source = "standard input" if path == "-" else path
    try:
        return sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes(), source
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}") from None


def _folder(path: Path) -> list[str]:
    files = [
        str(file)
        for file in sorted(path.rglob("*"))
        if file.suffix.lower() in _SUFFIXES
        and file.is_file()
        and not any(part.startswith(".") for part in file.relative_to(path).parts)
    ]
    if not files:
        raise InputError(f"{path}: holds no {', '.join(_SUFFIXES)} file")
    return files


def _items(path: str, namespace: str, *, lenient: bool) -> Iterator[Item]:
    """`lenient` passes over what is no manifest, such as the Helm values that a folder may also hold."""
    content, source = read_bytes(path)
    for number, document in enumerate(read_documents(content, source), 1):
        for where, raw in _flattened(document, f"{source}: document {number}"):
            fields = raw if isinstance(raw, dict) else {}
            if isinstance(fields.get("kind"), str):
                if kind := _kind(fields, where):
                    yield parse(kind, _named(fields, kind, namespace, where), source)
            elif not lenient or names.GROUP in str(fields.get("apiVersion")):
                raise InputError(f"{where}: kind: is required; this is not a Kubernetes object")


def _flattened(document: Any, where: str) -> Iterator[tuple[str, Any]]:
    if isinstance(document, dict) and str(document.get("kind")).endswith("List") and "items" in document:
        # The API server leaves the kind out of the items of a typed list.
        shared = {"apiVersion": document.get("apiVersion"), "kind": document["kind"].removesuffix("List")}
        shared = shared if shared["kind"] else {}
        if not isinstance(document["items"], list | None):
            raise InputError(f"{where}: items: must be a list")
        document = [shared | item if isinstance(item, dict) else item for item in document["items"] or ()]
    if isinstance(document, list):
        for index, item in enumerate(document):
            yield from _flattened(item, f"{where}, item {index + 1}")
    elif document is not None:
        yield where, document


def _kind(raw: Json, where: str) -> Kind | None:
    name, api_version = raw["kind"], raw.get("apiVersion")
    if not isinstance(api_version, str):
        if any(name == kind.name for kind in MODELS):
            raise InputError(f"{where}: {name}: apiVersion: is required")
        return None
    group = api_version.rpartition("/")[0]
    if group == names.GROUP and name not in _OUR_KINDS:
        raise InputError(f"{where}: kind: {name} is none of {', '.join(sorted(_OUR_KINDS))}")
    if name in _OUR_KINDS and api_version != names.API_VERSION:
        raise InputError(f"{where}: {name}: apiVersion: must be {names.API_VERSION}, not {api_version}")
    # Passed over as unrelated, a mistyped kind would silently take nodes or pods out of the plan.
    meant = _SPELLINGS.get((group, re.sub(r"\W", "", unicodedata.normalize("NFKC", name)).casefold()), name)
    if meant != name:
        raise InputError(f"{where}: kind: {name!r} should be {meant}")
    return _KINDS.get((group, name))


def _named(raw: Json, kind: Kind, namespace: str, where: str) -> Json:
    metadata = raw.get("metadata")
    if not isinstance(metadata, dict) or metadata.get("name") is None:
        raise InputError(f"{where}: {kind.name}: metadata.name: is required")
    identity = {
        "name": metadata["name"],
        "namespace": (metadata.get("namespace") or namespace) if kind.namespaced else "",
    }
    for field, value in identity.items():
        # Other kinds' names are only looked up, but ours end up in the names of further objects.
        form = _NAME if kind in kinds.OURS else _PRINTABLE
        if not isinstance(value, str) or ((value or field == "name") and not form.fullmatch(value)):
            raise InputError(
                f"{where}: {kind.name}: metadata.{field}: {str(value)[:64]!r} is not a valid name"
            )
    return raw | {"metadata": metadata | identity}
